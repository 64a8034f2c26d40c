"""When to restart, and the primal weight to go on with."""

import math

from gpuipm.pdhg.steps import Totals

# A restart comes when the fixed-point error has fallen to SUFFICIENT times its first value, or to NECESSARY
# times and then rises, or when the steps since the last restart are the share LONG of all.
SUFFICIENT, NECESSARY, LONG = 0.2, 0.5, 0.36
PROPORTIONAL, INTEGRAL, MEMORY = 0.99, 0.01, 0.3  # the gains of the weight's controller
NOISE = 1e-13  # A distance below this share of the point is rounding error.
BLIND_CHANGE = 4.0  # of the weight, when a distance is unknown
WIDEST_WEIGHT = 1e20  # against the first, in either direction; with no optimum the weight has no limit


class Restarts:
    carried = "first_error", "_last_error", "_sum"

    def __init__(self, first_weight: float) -> None:
        self.first_error = self._last_error = math.inf  # of the fixed point, since the last restart
        self._sum, self._weights = 0.0, (first_weight / WIDEST_WEIGHT, first_weight * WIDEST_WEIGHT)

    def is_due(self, error: float, since_restart: int, steps: int) -> bool:
        wanted = (NECESSARY if error > self._last_error else SUFFICIENT) * self.first_error
        is_due = since_restart > 0 and (error <= wanted or since_restart >= LONG * steps)
        self._last_error = math.inf if is_due else error
        return is_due

    def next_weight(self, weight: float, totals: Totals, is_primal_worse: bool) -> float:
        """Steer the weight towards the ratio of the distances that y and x have moved since the restart."""
        x_moved, y_moved = totals.x_distance_squared, totals.y_distance_squared
        if x_moved > NOISE**2 * totals.x_squared and y_moved > NOISE**2 * totals.y_squared:
            error = (math.log(y_moved) - math.log(x_moved)) / 2 - math.log(weight)
            self._sum = MEMORY * self._sum + error
            change = math.exp(min(PROPORTIONAL * error + INTEGRAL * self._sum, math.log(WIDEST_WEIGHT)))
        else:
            # Longer dual steps remove a violation, and longer primal steps a dual residual.
            self._sum, change = 0.0, BLIND_CHANGE if is_primal_worse else 1 / BLIND_CHANGE
        return min(max(weight * change, self._weights[0]), self._weights[1])
