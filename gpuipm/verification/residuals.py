"""The residuals of a point on the model as the user gave it, and the errors that decide `optimal`.

The same formulas check a batch, where each error has an entry for each member: see `support/scalars.py`.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from gpuipm.problem import Problem
from gpuipm.result import Point, Residuals
from gpuipm.support.arrays import Floats
from gpuipm.support.scalars import any_member, choose, dot, larger, largest_entry, namespace, smaller
from gpuipm.verification.terms import Part, Sizes, Terms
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
    terms = Terms(problem, point)
    plain, shares = zip(*((part.sizes(), part.bounds_share) for part in terms.parts()), strict=True)
    return _residuals(Sizes(*_largest(plain)), _Gap.of(terms, sum(shares)))


def overall_error(residuals: Residuals) -> float:
    """Return the smallest tol that these residuals meet."""
    return _worst(
        residuals.primal, residuals.dual, residuals.gap, residuals.componentwise / COMPONENTWISE_FACTOR
    )


def point_errors(problem: Problem, point: Point, units: Units, tol: float) -> Errors:
    """Return the errors of a point, in the user's units and in the model's own."""
    terms, found = Terms(problem, point), []
    for part in terms.parts():
        own_units = units.primal[part.span]
        allowed = allowed_violations(part.nearest, part.primal_terms, Units(own_units, units.objective), tol)
        ratios = largest_entry(part.violations / allowed), _cost_error_ratio(part, units, tol)
        violated = part.span.start + (part.violations.argmax(axis=0) if len(part.violations) else 0)
        found.append(
            (part.sizes(), part.sizes(own_units, units.objective), ratios, part.bounds_share, violated)
        )
    plain, own, ratios_by_part, shares, places = zip(*found, strict=True)
    sizes, own_sizes, gap = Sizes(*_largest(plain)), Sizes(*_largest(own)), _Gap.of(terms, sum(shares))
    residuals = _residuals(sizes, gap)
    componentwise = _worst(residuals.componentwise, *_against_terms(own_sizes)) / COMPONENTWISE_FACTOR
    strict_error = error = _worst(residuals.primal, residuals.dual, gap.relative(units), componentwise)
    if any_member(falls_short := (tol < strict_error) & (strict_error < math.inf)):
        # Iterates that have drifted far also have large terms. They fail in the model's own units.
        drift = _worst(
            _primal(own_sizes.violation, own_sizes), own_sizes.column_error / (1 + own_sizes.slope)
        )
        excused = _worst(
            *_beyond_rounding(terms, sizes, gap, units, tol), drift / MOST_ROUNDING, componentwise
        )
        error = choose(falls_short, smaller(strict_error, excused), strict_error)
    violated = places[max(range(len(plain)), key=lambda k: plain[k].violation)]
    violation_ratio, cost_error_ratio = map(_worst, _largest(ratios_by_part))
    return Errors(
        residuals, strict_error, error, sizes.violation, violated, violation_ratio, cost_error_ratio
    )


def allowed_violations(bounds: Floats, terms: Floats, units: Units, tol: float) -> Floats:
    """Return the violation of each of these bounds that a user would not notice.

    At the default tol it is 1e-6, or 1e-14 of the terms if that is more. It is less for a small bound.
    """
    xp, tol = namespace(bounds), max(tol, DEFAULT_TOL)
    absolute, unit = COMPONENTWISE_FACTOR * tol, xp.minimum(units.primal, 1.0)
    of_bound = tol / DEFAULT_TOL * xp.maximum(SHARE_OF_BOUND * xp.abs(bounds), SHARE_OF_UNIT * unit)
    allowed = xp.where(bounds == 0, absolute * unit, of_bound)
    return xp.maximum(xp.minimum(allowed, absolute), absolute * tol * terms)


class _Gap(NamedTuple):
    absolute: float
    objective_size: float

    @classmethod
    def of(cls, terms: Terms, bounds_share: float) -> "_Gap":
        objective = dot(terms.problem.c, terms.point.x) + terms.half_curvature
        size = larger(abs(objective), abs(objective + terms.problem.offset))
        return cls(abs(objective - (bounds_share - terms.half_curvature)), size)

    def relative(self, units: Units) -> float:
        return self.absolute / (smaller(units.objective, 1.0) + self.objective_size)


def _residuals(sizes: Sizes, gap: _Gap) -> Residuals:
    return Residuals(
        primal=_primal(sizes.violation, sizes),
        dual=_maximum(sizes.column_error, sizes.row_error) / (1 + sizes.slope),
        gap=gap.absolute / (1 + gap.objective_size),
        componentwise=_maximum(*_against_terms(sizes)),
    )


def _primal(violation: float, sizes: Sizes) -> float:
    """Return it over the norm of the bounds or the point, whichever is less: one alone may be huge."""
    return violation / (1 + smaller(sizes.bound, sizes.value))


def _against_terms(sizes: Sizes) -> tuple[float, float, float]:
    return sizes.violation_of_terms, sizes.column_error_of_terms, sizes.row_error / (1 + sizes.y)


def _cost_error_ratio(part: Part, units: Units, tol: float) -> float:
    """Return more than 1 if a dual residual is much of a small cost, or large and far above rounding."""
    xp, terms = part.xp, part.dual_terms
    cost_units = units.objective / units.primal[part.span][: len(terms)]
    of_cost = xp.maximum(SHARE_OF_BOUND * terms, SHARE_OF_UNIT * xp.minimum(cost_units, 1.0))
    allowed = xp.maximum(LARGE_DUAL_RESIDUAL, 10 * ROUNDING * terms)
    allowed = xp.where(part.c == 0, allowed, xp.minimum(allowed, of_cost))
    return largest_entry(part.column_errors / allowed) * min(DEFAULT_TOL / tol, 1.0)


def _beyond_rounding(
    terms: Terms, sizes: Sizes, gap: _Gap, units: Units, tol: float
) -> tuple[float, float, float]:
    """Return the primal residual, the dual residual and the gap, less the rounding of their own terms."""
    x_size, Q = abs(terms.point.x), terms.problem.Q
    curvature = None if Q is None else abs(Q) @ x_size
    left, gap_terms = [], 0.0
    for part in terms.parts():
        dual_terms = part.dual_terms if curvature is None else part.dual_terms + curvature[part.span]
        violations = part.violations - ROUNDING * part.primal_terms
        left.append((largest_entry(violations), largest_entry(part.column_errors - ROUNDING * dual_terms)))
        gap_terms += dot(dual_terms, x_size[part.span])
    violation, column_error = _largest(left)
    share = 1 - ROUNDING * gap_terms / choose(gap.absolute == 0, math.inf, gap.absolute)
    share = choose(gap.relative(units) > MOST_ROUNDING * tol, 1.0, share)
    dual_error = _maximum(column_error, sizes.row_error) / (1 + sizes.slope)
    return _primal(violation, sizes), dual_error, share * gap.relative(units)


def _largest(by_part: Sequence[Sequence[float]]) -> Sequence[float]:
    """Return the largest of each number over the parts."""
    return by_part[0] if len(by_part) == 1 else [_maximum(*numbers) for numbers in zip(*by_part, strict=True)]


def _maximum(*errors: float) -> float:
    """Return the largest, or NaN if one is NaN."""
    return choose(sum(errors) <= math.inf, reduce(larger, errors), math.nan)


def _worst(*errors: float) -> float:
    """Return the largest, or infinity if one is NaN."""
    return choose(sum(errors) <= math.inf, reduce(larger, errors), math.inf)
