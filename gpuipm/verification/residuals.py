"""The residuals of a point on the model as the user gave it, and the errors that decide `optimal`.

Each row's activity counts as one more variable, so a vector here has the columns and then the rows. The same
formulas check a batch, where each vector and each error has one more axis: see `support/scalars.py`.
"""

import math
from functools import cached_property, reduce
from typing import Any, NamedTuple

import scipy.sparse as sp

from gpuipm.problem import Problem, sense_of
from gpuipm.result import Point, Residuals
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats
from gpuipm.support.scalars import any_member, choose, dot, larger, largest_entry, namespace, smaller
from gpuipm.verification.units import Units

COMPONENTWISE_FACTOR = 100.0  # one row, bound or column may be off by this many tol, against its own terms
ROUNDING = 1e-15  # of a sum's terms: storing x and y in float64 can leave this much in the sum
MOST_ROUNDING = 50.0  # rounding excuses a gap, or an error in the model's own units, of at most this many tol

# An error in a small bound or cost matters above this share of it, and that share of the model's unit.
SHARE_OF_BOUND, SHARE_OF_UNIT = 1e-4, 1e-11
LARGE_DUAL_RESIDUAL = 1e-3  # in the user's units: it may hide an improving ray
DEFAULT_TOL = 1e-8


class Errors(NamedTuple):
    """`strict_error` and `error` are the smallest tol at which the point is optimal.

    `error` leaves out what rounding alone explains. It decides the status, but a solve aims for both.
    """

    residuals: Residuals
    strict_error: float
    error: float
    violation: float  # the largest absolute violation of a bound or row
    violated: int  # its index, with the rows after the columns
    violation_ratio: float  # the largest ratio of a violation to `allowed_violations`
    cost_error_ratio: float  # likewise, for the columns' dual residuals

    def shortfall(self, tol: float) -> float:
        """Return the factor by which the point misses the strict tests or the allowed violations."""
        return larger(larger(self.strict_error / tol, self.violation_ratio), self.cost_error_ratio)


def measure(problem: Problem, point: Point) -> Residuals:
    """Return the relative residuals in the user's units."""
    return _Terms(problem, point).residuals


def overall_error(residuals: Residuals) -> float:
    """Return the smallest tol that these residuals meet."""
    return _worst(
        residuals.primal, residuals.dual, residuals.gap, residuals.componentwise / COMPONENTWISE_FACTOR
    )


def point_errors(problem: Problem, point: Point, units: Units, tol: float) -> Errors:
    """Return the errors of a point, in the user's units and in the model's own."""
    terms = _Terms(problem, point)
    residuals = terms.residuals
    componentwise = _worst(residuals.componentwise, terms.componentwise(units)) / COMPONENTWISE_FACTOR
    strict_error = error = _worst(residuals.primal, residuals.dual, terms.gap(units), componentwise)
    if any_member(falls_short := (tol < strict_error) & (strict_error < math.inf)):
        # Iterates that have drifted far also have large terms. They fail in the model's own units.
        drift = terms.normwise(units) / MOST_ROUNDING
        excused = _worst(*terms.beyond_rounding(units, tol), drift, componentwise)
        error = choose(falls_short, smaller(strict_error, excused), strict_error)
    violations = terms.violations
    violated = violations.argmax(axis=0) if len(violations) else 0
    violation_ratio = largest_entry(
        violations / allowed_violations(terms.nearest, terms.primal_terms, units, tol)
    )
    return Errors(
        residuals,
        strict_error,
        error,
        largest_entry(violations),
        violated,
        _worst(violation_ratio),
        terms.cost_error_ratio(units, tol),
    )


def allowed_violations(bounds: Floats, terms: Floats, units: Units, tol: float) -> Floats:
    """Return the violation of each of these bounds that a user would not notice.

    At the default tol it is 1e-6, or 1e-14 of the terms if that is more. It is less for a small bound.
    """
    xp, tol = namespace(bounds), max(tol, DEFAULT_TOL)
    absolute, unit = COMPONENTWISE_FACTOR * tol, xp.minimum(units.primal, 1.0)
    allowed = tol / DEFAULT_TOL * xp.maximum(SHARE_OF_BOUND * xp.abs(bounds), SHARE_OF_UNIT * unit)
    allowed = xp.where(bounds == 0, absolute * unit, allowed)
    xp.minimum(allowed, absolute, out=allowed)
    return xp.maximum(allowed, absolute * tol * terms, out=allowed)


def support(dual: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats]:
    """Return the bounds' share of the dual objective, and the sizes of the multipliers of infinite bounds."""
    xp = namespace(dual)
    bound = xp.where(dual > 0, lower, upper)
    finite = xp.isfinite(bound)
    return dot(dual, xp.where(finite, bound, 0.0)), xp.where(finite, 0.0, abs(dual))


def _worst(*errors: float) -> float:
    """Return the largest, or infinity if one is NaN."""
    return choose(sum(errors) <= math.inf, reduce(larger, errors), math.inf)


def _products(A: Any) -> tuple[Any, Any, Any]:
    """Return A', |A| and |A|'. A batch's matrix is on its device."""
    if not isinstance(A, sp.csc_array):
        return A.T, abs(A), abs(A).T
    magnitudes = sparse.with_values(A, abs(A.data))
    return sparse.flipped(A), magnitudes, sparse.flipped(magnitudes)


class _Terms:
    """The absolute residuals of a point, and the sums of the sizes of the terms that make each."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self._problem, self._point, (x, y, z) = problem, point, point
        A, n, sense = problem.A, len(x), sense_of(problem)
        xp = self._xp = namespace(x)
        transposed, magnitudes, transposed_magnitudes = _products(A)
        lower = xp.concatenate([problem.lower, problem.row_lower])
        upper = xp.concatenate([problem.upper, problem.row_upper])
        share, wrong_signs = support(sense * xp.concatenate([z, y]), lower, upper)
        values = self._values = xp.concatenate([x, A @ x])
        self.nearest = xp.minimum(xp.maximum(values, lower), upper)
        self.violations = xp.maximum(xp.maximum(lower - values, values - upper), 0.0)
        lower = xp.where(xp.isfinite(lower), abs(lower), 0.0)
        upper = xp.where(xp.isfinite(upper), abs(upper), 0.0)
        self._bound_sizes = xp.maximum(lower, upper, out=lower)
        del upper  # Verification is often the peak of a solve's memory.
        self.primal_terms = xp.concatenate([abs(x), magnitudes @ abs(x)])

        objective, dual_objective = dot(problem.c, x), sense * share
        slope, self._slopes = problem.c, abs(problem.c)
        if problem.Q is not None:
            Qx = problem.Q @ x
            slope, self._slopes, half = slope + Qx, xp.maximum(self._slopes, abs(Qx)), dot(x, Qx) / 2
            objective, dual_objective = objective + half, dual_objective - half
        self._column_errors = xp.maximum(abs(slope - transposed @ y - z), wrong_signs[:n])
        self._row_errors = wrong_signs[n:]
        self._dual_terms = self._slopes + transposed_magnitudes @ abs(y)
        self._gap = abs(objective - dual_objective)
        self._objective_size = larger(abs(objective), abs(objective + problem.offset))

    @cached_property
    def residuals(self) -> Residuals:
        xp = self._xp
        own_terms = [
            largest_entry(self.violations / (1 + self.primal_terms)),
            largest_entry(self._column_errors / (1 + self._dual_terms)),
            largest_entry(self._row_errors) / (1 + largest_entry(abs(self._point.y))),
        ]
        return Residuals(
            primal=largest_entry(self.violations) / (1 + self._primal_size(1.0)),
            dual=largest_entry(xp.concatenate([self._column_errors, self._row_errors]))
            / (1 + largest_entry(self._slopes)),
            gap=self._gap / (1 + self._objective_size),
            componentwise=choose(sum(own_terms) <= math.inf, reduce(larger, own_terms), math.nan),
        )

    def gap(self, units: Units) -> float:
        return self._gap / (smaller(units.objective, 1.0) + self._objective_size)

    def componentwise(self, units: Units) -> float:
        """Return the componentwise residual with each variable's own unit in place of 1."""
        n, dual_units = len(self._slopes), units.objective / units.primal
        return _worst(
            largest_entry(self.violations / (units.primal + self.primal_terms)),
            largest_entry(self._column_errors / (dual_units[:n] + self._dual_terms)),
            largest_entry(self._row_errors / dual_units[n:])
            / (1 + largest_entry(abs(self._point.y) / dual_units[n:])),
        )

    def cost_error_ratio(self, units: Units, tol: float) -> float:
        """Return more than 1 if a dual residual is much of a small cost, or large and far above rounding."""
        xp, terms = self._xp, self._dual_terms
        cost_units = units.objective / units.primal[: len(self._slopes)]
        of_cost = xp.maximum(SHARE_OF_BOUND * terms, SHARE_OF_UNIT * xp.minimum(cost_units, 1.0))
        allowed = xp.maximum(LARGE_DUAL_RESIDUAL, 10 * ROUNDING * terms)
        allowed = xp.where(self._problem.c == 0, allowed, xp.minimum(allowed, of_cost))
        return _worst(largest_entry(self._column_errors / allowed)) * min(DEFAULT_TOL / tol, 1.0)

    def normwise(self, units: Units) -> float:
        """Return the larger of the primal and dual residuals, in the model's own units."""
        cost_units = units.objective / units.primal[: len(self._slopes)]
        return _worst(
            largest_entry(self.violations / units.primal) / (1 + self._primal_size(units.primal)),
            largest_entry(self._column_errors / cost_units) / (1 + largest_entry(self._slopes / cost_units)),
        )

    def beyond_rounding(self, units: Units, tol: float) -> tuple[float, float, float]:
        """Return the primal residual, the dual residual and the gap, less the rounding of their own terms."""
        xp, problem, x_size = self._xp, self._problem, abs(self._point.x)
        curvature = 0.0 if problem.Q is None else abs(problem.Q) @ x_size
        violation = largest_entry(self.violations - ROUNDING * self.primal_terms)
        column_errors = self._column_errors - ROUNDING * (self._dual_terms + curvature)
        dual_error = largest_entry(xp.concatenate([column_errors, self._row_errors]))
        gap_terms = dot(self._dual_terms + curvature, x_size)
        share = 1 - ROUNDING * gap_terms / choose(self._gap == 0, math.inf, self._gap)
        share = choose(self.gap(units) > MOST_ROUNDING * tol, 1.0, share)
        return (
            violation / (1 + self._primal_size(1.0)),
            dual_error / (1 + largest_entry(self._slopes)),
            share * self.gap(units),
        )

    def _primal_size(self, units: Floats | float) -> float:
        """Return the norm of the bounds or the point, whichever is less: one alone may be huge."""
        return smaller(largest_entry(self._bound_sizes / units), largest_entry(abs(self._values / units)))
