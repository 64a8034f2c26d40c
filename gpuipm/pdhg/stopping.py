"""Decides which iterates are worth verifying, as an optimum or as a ray."""

import math
from typing import NamedTuple, Protocol

from gpuipm.pdhg.model import ScaledModel
from gpuipm.pdhg.steps import Halpern, Image, Totals
from gpuipm.result import Point
from gpuipm.support.arrays import Floats

ABSOLUTE = 100.0  # However large the bounds are, a violation should not pass this many tol.
RAY_WORTH_CHECKING = 1e-6  # a ray's error over its gain
RETRY = 1.25  # A failed verification is repeated when the steps have grown by this factor, if not sooner.


class Measures(NamedTuple):
    """The errors are relative, in the units of the model that PDHG is given."""

    primal_objective: float
    dual_objective: float
    primal_error: float
    dual_error: float
    gap: float

    @classmethod
    def of(cls, totals: Totals, model: ScaledModel) -> "Measures":
        primal, dual = totals.objective, totals.z_x + totals.y_bounds
        return cls(
            primal + model.offset,
            dual + model.offset,
            totals.violation / min(1 + model.bound_size, ABSOLUTE),
            totals.dual_residual / (1 + model.cost_size),
            abs(primal - dual) / (1 + max(abs(primal), abs(primal + model.offset))),
        )

    @property
    def error(self) -> float:
        errors = self.primal_error, self.dual_error, self.gap
        return max(errors) if math.isfinite(sum(errors)) else math.inf


class Checker(Protocol):
    """Judges what the loop finds, against the model as the user gave it."""

    def record_check(self, now: Measures, steps: int) -> None:
        """Note a check, which comes this many steps after the last."""

    def steps_allowed(self) -> float:
        """Return how many more steps may be taken, or raise if none may."""

    def offer_point(self, point: Point) -> tuple[float, bool]:
        """Verify a point. Return the factor by which it misses the aim, and whether it is optimal even so."""

    def offer_dual_ray(self, ray: Floats) -> bool: ...

    def offer_primal_ray(self, ray: Floats) -> bool: ...


class Stopping:
    def __init__(self, model: ScaledModel, halpern: Halpern, checker: Checker, tol: float) -> None:
        self._model, self._halpern, self._checker = model, halpern, checker
        self._tol = self._goal = tol  # The goal tightens if the model as given asks for more.
        self.best: Image | None = None
        self.best_error, self._best_was_offered = math.inf, False
        self._offered_at, self._optimal_at = 0, math.inf
        self._ray_errors = {"dual": math.inf, "primal": math.inf}
        self._ray_steps = {"dual": 0, "primal": 0}

    def is_finished(self, image: Image, totals: Totals, now: Measures, steps: int) -> bool:
        """Whether the checker has accepted an answer."""
        if now.error < self.best_error:
            self.best, self.best_error, self._best_was_offered = image, now.error, False
        is_retry = now.error <= self._tol and steps >= RETRY * self._offered_at
        if (now.error <= self._goal or is_retry) and self._is_accepted(image, now, steps):
            return True
        # A point that is optimal but short of the aim is taken once as many steps again have not reached it.
        return steps > 2 * self._optimal_at or self._found_ray(image, totals, steps)

    def offer_best(self) -> None:
        if self.best is not None and not self._best_was_offered:
            self._checker.offer_point(self._on_host(self.best))

    def _is_accepted(self, image: Image, now: Measures, steps: int) -> bool:
        shortfall, is_optimal = self._checker.offer_point(self._on_host(image))
        self._best_was_offered |= image is self.best
        self._offered_at = steps
        if is_optimal:
            self._optimal_at = min(self._optimal_at, steps)
        self._goal = min(self._goal, now.error * min(0.7, max(1 / max(shortfall, 1.0), 0.01)))
        return shortfall <= 1

    def _on_host(self, image: Image) -> Point:
        both, columns = self._model.device.fetch(image.x, image.z, image.y), self._model.columns
        return self._model.point(both[:columns], both[2 * columns :], both[columns : 2 * columns])

    def _found_ray(self, image: Image, totals: Totals, steps: int) -> bool:
        """With no optimum, T(x, y) - (x, y) tends to a ray. So does the distance from the anchor."""
        halpern, model, checker = self._halpern, self._model, self._checker
        dual = (
            "dual",
            totals.dual_ray_column_gain + totals.dual_ray_row_gain,
            max(totals.dual_ray_column_error, totals.dual_ray_row_error),
        )
        primal = (
            "primal",
            totals.primal_ray_gain,
            max(totals.primal_ray_column_error, totals.primal_ray_row_error),
        )
        for (kind, gain, error), vectors, unscaled, offer in (
            (dual, (image.y, halpern.y, halpern.y_anchor), model.dual_ray, checker.offer_dual_ray),
            (primal, (image.x, halpern.x, halpern.x_anchor), model.primal_ray, checker.offer_primal_ray),
        ):
            if self._worth_checking(kind, gain, error, steps):
                following, *earlier = model.device.fetch(*vectors).reshape(3, -1)
                if any(offer(unscaled(following - start)) for start in earlier):
                    return True
        return False

    def _worth_checking(self, kind: str, gain: float, error: float, steps: int) -> bool:
        """After a check has failed, the next waits for a clearly better ray, or for more steps."""
        if not gain > 0 or error > RAY_WORTH_CHECKING * gain:
            return False
        if error / gain >= self._ray_errors[kind] and steps < RETRY * self._ray_steps[kind]:
            return False
        self._ray_errors[kind], self._ray_steps[kind] = error / gain / 10, steps
        return True
