"""Decides when an attempt is over: solved, proved to have no optimum, or going nowhere."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Step
from gpuipm.ipm.progress import Progress
from gpuipm.ipm.residuals import IterateResiduals, Measures
from gpuipm.result import Point
from gpuipm.support.arrays import Floats, largest
from gpuipm.support.scalars import Scalar, clamp, smaller

RAY_WORTH_CHECKING = 1e-4  # a ray's error over its gain
EXTRA_ITERATIONS = 2  # that do not halve the shortfall, before a point that is already optimal is taken
DECIDED = 1e-6  # the most by which crossover's rounding should have to move a scaled slack or dual
PARTITION_ITERATIONS = 4  # that do not halve that move, before crossover starts all the same


class PointCheck(NamedTuple):
    shortfall: float  # the factor by which a point misses the accuracy that is aimed for; at most 1 if not
    is_optimal: bool  # it may be so even with a shortfall


class Checker(Protocol):
    """Judges what the loop finds, against the model as the user gave it."""

    def record(self, now: Measures, step: Step, objectives: tuple[float, float], mu: float) -> None:
        """Note an iterate."""

    def check_limits(self) -> None:
        """Raise if no further iteration may start."""

    def wants_partition(self) -> bool:
        """Whether to go on past an accepted optimum, until it is clear which bounds are active."""

    def may_round(self, now: Measures) -> bool:
        """Whether `round` is worth calling at this iterate."""

    def round(self, point: Point, gap: float) -> bool:
        """Try to round an iterate that has not converged to an exact optimum."""

    def offer_point(self, point: Point) -> PointCheck:
        """Verify a point, and keep it if it is the best so far."""

    def offer_dual_ray(self, ray: Floats) -> bool: ...

    def offer_primal_ray(self, ray: Floats) -> bool: ...


class Stalled(Exception):
    """The attempt will not converge. `error` is the least that it reached, on the scaled model."""

    def __init__(self, cause: str, error: float, has_poor_start: bool = False) -> None:
        super().__init__(cause)
        self.error, self.has_poor_start = error, has_poor_start


def tighter_goal(goal: Scalar, error: Scalar, shortfall: Scalar) -> Scalar:
    """Return the next goal for the scaled errors, after a point with this error fell short."""
    return smaller(goal, error * clamp(1 / shortfall, 0.01, 0.9))


class Stopping:
    # This is what a checkpoint saves.
    carried = "goal", "_best_error", "_least_shortfall", "_extra_iterations", "_ray_errors", "_progress"

    def __init__(
        self,
        model: DeviceModel,
        residuals: IterateResiduals,
        checker: Checker,
        tol: float,
        progress: Progress,
    ) -> None:
        self._model, self._residuals, self._checker = model, residuals, checker
        self._progress = progress
        self.goal = tol  # for the scaled errors; it tightens if the model as given asks for more
        self.best: Vectors | None = None
        self._best_error, self._best_was_offered = math.inf, False
        self._least_shortfall, self._extra_iterations = math.inf, 0  # of the iterates that were optimal
        self._least_move, self._undecided_iterations = math.inf, 0  # since an optimum was accepted
        self._ray_errors = {"dual": RAY_WORTH_CHECKING, "primal": RAY_WORTH_CHECKING}

    def is_finished(self, point: Vectors, now: Measures, step: Step) -> bool:
        """Whether the checker has accepted an answer. Raises Stalled."""
        if now.error == math.inf:
            raise Stalled("the iterates overflowed", self._best_error)
        if now.error < self._best_error:
            self.best, self._best_error, self._best_was_offered = point, now.error, False
        unit, offset = self._model.form.objective_unit, self._model.form.offset
        objectives = now.primal_objective * unit + offset, now.dual_objective * unit + offset
        self._checker.record(now, step, objectives, now.mu * unit)
        if self._least_move < math.inf:
            return self._is_decided(point, now)
        if (now.error <= self.goal or self._least_shortfall < math.inf) and self._is_accepted(point, now):
            return not self._checker.wants_partition() or self._is_decided(point, now)
        if self._checker.may_round(now) and self._checker.round(self._on_host(point), now.gap):
            return True
        if self._found_ray(point, now):
            return True
        if cause := self._progress.trouble(now, step, self.goal):
            raise Stalled(cause, self._best_error, self._progress.has_poor_start)
        return False

    def _is_accepted(self, point: Vectors, now: Measures) -> bool:
        """Offer the iterate. If it falls short, aim for smaller scaled errors."""
        shortfall, is_optimal = self._checker.offer_point(self._on_host(point))
        self._best_was_offered |= point is self.best
        if shortfall <= 1:
            return True
        self.goal = tighter_goal(self.goal, now.error, shortfall)
        if is_optimal and shortfall < self._least_shortfall / 2:
            self._least_shortfall, self._extra_iterations = shortfall, 0
        elif self._least_shortfall < math.inf:
            self._extra_iterations += 1
        return self._extra_iterations >= EXTRA_ITERATIONS

    def _is_decided(self, point: Vectors, now: Measures) -> bool:
        """Whether crossover may start. It is given the iterate that its rounding moves least.

        The move is the largest min(s, z). It falls like sqrt(mu) while a pair is undecided, then like mu.
        """
        download, pairs = self._model.device.download, self._model.pairs
        move = largest(np.minimum(download(point.s[:pairs]), download(point.z[:pairs])))
        if move < self._least_move < math.inf:
            self._checker.offer_point(self._on_host(point))
        self._undecided_iterations += move > self._least_move / 2
        self._least_move = min(move, self._least_move)
        self.goal = tighter_goal(self.goal, now.error, max(move / DECIDED, 1.0))
        has_stalled = self._undecided_iterations >= PARTITION_ITERATIONS
        return move <= DECIDED or has_stalled or not self._checker.wants_partition()

    def offer_best(self) -> None:
        if self.best is not None and not self._best_was_offered and self._least_move == math.inf:
            self._checker.offer_point(self._on_host(self.best))

    def _on_host(self, point: Vectors) -> Point:
        download, rows = self._model.device.download, self._model.rows
        dual = download(point.dual)
        return self._model.form.point(download(point.x), dual[:rows], dual[rows:])

    def _found_ray(self, point: Vectors, now: Measures) -> bool:
        """With no optimum, the dual objective overtakes the primal, and one of them outgrows the data."""
        form, download, checker = self._model.form, self._model.device.download, self._checker
        lead = now.dual_objective - now.primal_objective
        dual_error = self._residuals.dual_size + now.dual_residual + now.Qx_size
        primal_error = self._residuals.primal_size + now.row_residual + now.Qx_size
        dual = "dual", now.dual_objective + now.quadratic, lead, dual_error
        primal = "primal", now.quadratic - now.primal_objective, lead, primal_error
        if self._worth_checking(*dual) and checker.offer_dual_ray(form.dual_ray(download(point.y))):
            return True
        return self._worth_checking(*primal) and checker.offer_primal_ray(form.primal_ray(download(point.x)))

    def _worth_checking(self, kind: str, gain: float, lead: float, error: float) -> bool:
        """After a check has failed, the next waits for a clearly better ray."""
        if gain <= 0 or lead < 0.01 * gain or error / gain > self._ray_errors[kind]:
            return False
        self._ray_errors[kind] = error / gain / 5
        return True
