"""The value that the stages pass on, which is a checked point or ray, and the verifier that makes it."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from gpuipm.presolve import Presolved
from gpuipm.problem import Problem, gradient
from gpuipm.result import Basis, Point
from gpuipm.support.arrays import Floats
from gpuipm.verification.rays import is_marginal, proven_dual_ray, proven_primal_ray
from gpuipm.verification.residuals import Errors, point_errors
from gpuipm.verification.units import Units, model_units

ROUNDED_Q = 10.0  # the relative accuracy that is asked for with a rounded Q, over its nonconvexity


class Rank(IntEnum):
    """The kinds of solution, best first. A dual ray beats a point that is feasible only to tol."""

    DUAL_RAY, PRIMAL_RAY, OPTIMUM, MARGINAL_DUAL_RAY, DOUBTFUL_OPTIMUM, POINT, NOTHING = range(7)


@dataclass(frozen=True, eq=False)
class Solution:
    """What is known of the verifier's model. With no point and no ray, it says that nothing is."""

    verifier: "Verifier"
    point: Point | None = None
    errors: Errors | None = None  # of the point
    reduced: tuple[Presolved, Point] | None = None  # the presolved model's point that it was restored from
    basis: Basis | None = None
    is_complementary: bool = False  # exactly, by finite termination
    dual_ray: Floats | None = None
    is_marginal: bool = False  # the dual ray proves only a violation that no user would notice
    primal_ray: Floats | None = None
    proves_unbounded: bool = False  # the point is known to be feasible, beside a primal ray

    @property
    def error(self) -> float:
        return math.inf if self.errors is None else self.errors.error

    @property
    def iterate(self) -> Point | None:
        """The point in the model that was iterated on, which may be the presolved one."""
        return self.reduced[1] if self.reduced else self.point

    @property
    def shortfall(self) -> float:
        """The factor by which the point misses the strict tests or the allowed violations."""
        return math.inf if self.errors is None else self.errors.shortfall(self.verifier.tol)

    @property
    def has_ray(self) -> bool:
        return self.dual_ray is not None or self.primal_ray is not None

    @property
    def is_optimal(self) -> bool:
        return self.error <= self.verifier.tol and not self.has_ray

    @property
    def is_feasible_point(self) -> bool:
        """Whether the point meets the rows and bounds as well as an optimum must."""
        errors = self.errors
        return (
            errors is not None
            and errors.violation_ratio <= 1
            and errors.residuals.primal <= self.verifier.tol
        )

    @property
    def is_conclusive(self) -> bool:
        """Whether more work could not change the status."""
        if self.has_ray:
            return not self.is_marginal
        return (
            self.errors is not None
            and self.is_optimal
            and max(self.errors.violation_ratio, self.errors.cost_error_ratio) <= 1
        )

    def or_better(self, other: "Solution") -> "Solution":
        """Return the better of the two, or `other` if they are equally good."""
        better, worse = sorted((other, self), key=Solution._rank)
        if better.has_ray and not better.proves_unbounded and worse.error < better.error:
            return replace(better, point=worse.point, errors=worse.errors, reduced=worse.reduced, basis=None)
        return better

    def _rank(self) -> tuple[Rank, float]:
        if self.dual_ray is not None:
            return Rank.MARGINAL_DUAL_RAY if self.is_marginal else Rank.DUAL_RAY, 0.0
        if self.primal_ray is not None:
            return Rank.PRIMAL_RAY, 0.0
        if self.is_optimal:
            return Rank.OPTIMUM if self.is_conclusive else Rank.DOUBTFUL_OPTIMUM, max(self.shortfall, 1.0)
        return Rank.NOTHING if self.point is None else Rank.POINT, self.error


class Verifier:
    """Checks points and rays against one minimisation: the user's, unless a stage has made its own."""

    def __init__(self, problem: Problem, tol: float, nonconvexity: float = 0.0) -> None:
        """Q is semidefinite once its diagonal is raised by the share `nonconvexity`."""
        self.problem, self.tol, self.nonconvexity = problem, tol, nonconvexity

    @cached_property
    def units(self) -> Units:
        """In its own units, an objective is asked for no more digits than its rounded Q has."""
        units = model_units(self.problem)
        return units._replace(objective=units.objective * max(1.0, ROUNDED_Q * self.nonconvexity / self.tol))

    def origin(self) -> Point:
        """Return the point within the column bounds that is nearest to 0."""
        x = np.clip(0.0, self.problem.lower, self.problem.upper)
        return Point(x, np.zeros(self.problem.A.shape[0]), gradient(self.problem, x).copy())

    def check_point(self, point: Point) -> Solution:
        return Solution(self, point, point_errors(self.problem, point, self.units, self.tol))

    def check_dual_ray(self, ray: Floats) -> Solution:
        """Return a solution that holds the ray, or nothing if the ray is no proof."""
        if (proven := proven_dual_ray(self.problem, ray)) is None:
            return Solution(self)
        return Solution(
            self, dual_ray=proven, is_marginal=is_marginal(self.problem, proven, self.units, self.tol)
        )

    def check_primal_ray(self, ray: Floats) -> Solution:
        """Return a solution that holds the ray, or nothing if the ray is no proof."""
        return Solution(self, primal_ray=proven_primal_ray(self.problem, ray))
