"""Decides how long PDHG may try before a method that is sure to finish takes over."""

import math

# These are shares of the steps that the other method's work would pay for.
FIRST_SHARE = 0.045  # They are always taken.
PROMISE = 0.25  # The trial goes on while it is predicted to need no more than this again.
REVIEW_GROWTH = 1.5  # of the steps between two reviews


class Trial:
    """It counts steps, not seconds, so a model always takes the same path."""

    carried = "_earlier", "_last", "_next_review", "is_over"

    def __init__(self, rival_steps: float, tol: float) -> None:
        self._rival_steps, self._tol = rival_steps, tol
        self._earlier = self._last = (0.0, math.inf)  # the steps and the least error at two reviews
        self._next_review = FIRST_SHARE * rival_steps / REVIEW_GROWTH**2
        self.is_over = False

    def review(self, steps: int, error: float) -> None:
        """Extrapolate the logarithm of the least error over the last two reviews, in a straight line."""
        if steps < self._next_review:
            return
        (then, earlier_error), self._earlier, self._last = self._earlier, self._last, (steps, error)
        self._next_review = REVIEW_GROWTH * max(self._next_review, steps / REVIEW_GROWTH**0.5)
        if earlier_error == math.inf or not error > 0:
            return
        rate = math.log(earlier_error / error) / (steps - then)
        promises = math.log(error / self._tol) < rate * PROMISE * self._rival_steps
        self.is_over = not promises or steps >= self._rival_steps
