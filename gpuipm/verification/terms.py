"""The largest absolute residuals of a point, and the sizes that they are measured against.

Each row's activity counts as one more variable, so a joined vector has the columns and then the rows. The
same formulas serve a batch, where each vector and each number has one more axis: see `support/scalars.py`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm.problem import Problem, sense_of
from gpuipm.result import Point
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats
from gpuipm.support.scalars import dot, largest_entry, namespace

PART_LENGTH = 2**13  # The temporaries of so many variables stay in the cache.


class Sizes(NamedTuple):
    """Largest entries, in some units."""

    violation: float
    bound: float  # of the finite ones
    value: float
    column_error: float
    row_error: float  # a dual whose bound is infinite
    slope: float
    y: float
    violation_of_terms: float  # these two over the variable's unit plus the sum of the sizes of its terms
    column_error_of_terms: float


class Terms:
    """The products of a point with the matrices. All else is worked out part by part, to save memory."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point, (x, y, z) = problem, point, point
        transposed, magnitudes, transposed_magnitudes = _products(problem.A)
        self.activity, self.row_terms = problem.A @ x, magnitudes @ abs(x)
        self.Qx = None if problem.Q is None else problem.Q @ x
        self.half_curvature = 0.0 if self.Qx is None else dot(x, self.Qx) / 2
        self.imbalance = (problem.c if self.Qx is None else problem.c + self.Qx) - transposed @ y - z
        self.y_terms = transposed_magnitudes @ abs(y)

    def parts(self) -> Iterator["Part"]:
        x, (n, m) = self.point.x, (len(self.point.x), len(self.point.y))
        length = PART_LENGTH if type(x) is np.ndarray and x.ndim == 1 else n + m + 1  # A batch is one part.
        return (Part(self, first, first + length) for first in range(0, max(n + m, 1), length))


class Part:
    """The absolute residuals of some neighbouring variables, and the sums of the sizes of their terms."""

    def __init__(self, terms: Terms, first: int, end: int) -> None:
        problem, (x, y, z), sense = terms.problem, terms.point, sense_of(terms.problem)
        xp, n = namespace(x), len(x)
        self.span = columns = slice(first, end)
        rows = slice(max(first - n, 0), max(end - n, 0))
        x, self._y, self.c = x[columns], y[rows], problem.c[columns]
        self._lower = xp.concatenate([problem.lower[columns], problem.row_lower[rows]])
        self._upper = xp.concatenate([problem.upper[columns], problem.row_upper[rows]])
        self._bound_sizes = xp.maximum(
            *(xp.where(xp.isfinite(b), abs(b), 0.0) for b in (self._lower, self._upper))
        )
        self._values = xp.concatenate([x, terms.activity[rows]])
        self.violations = xp.maximum(xp.maximum(self._lower - self._values, self._values - self._upper), 0.0)
        self.primal_terms = xp.concatenate([abs(x), terms.row_terms[rows]])

        duals = sense * xp.concatenate([z[columns], self._y])
        share, wrong_signs = _support(duals, self._lower, self._upper)
        self.bounds_share = sense * share  # of the dual objective
        self._slopes = abs(self.c) if terms.Qx is None else xp.maximum(abs(self.c), abs(terms.Qx[columns]))
        self.column_errors = xp.maximum(abs(terms.imbalance[columns]), wrong_signs[: len(x)])
        self.row_errors = wrong_signs[len(x) :]
        self.dual_terms = self._slopes + terms.y_terms[columns]
        self.xp = xp

    @property
    def nearest(self) -> Floats:
        """The values, moved into their bounds."""
        return self.xp.minimum(self.xp.maximum(self._values, self._lower), self._upper)

    def sizes(self, units: Floats | None = None, objective_unit: float = 1.0) -> Sizes:
        """`units` are those of this part's variables. Without them, all units are 1."""
        n = len(self.c)
        sizes = [self.violations, self._bound_sizes, abs(self._values)]
        sizes += [self.column_errors, self.row_errors, self._slopes, abs(self._y)]
        primal: Any = 1.0
        costs: Any = 1.0
        if units is not None:
            primal, duals = units, objective_unit / units
            costs, prices = duals[:n], duals[n:]
            scales = primal, primal, primal, costs, prices, costs, prices
            sizes = [size / scale for size, scale in zip(sizes, scales, strict=True)]
        sizes += [
            self.violations / (primal + self.primal_terms),
            self.column_errors / (costs + self.dual_terms),
        ]
        return Sizes(*map(largest_entry, sizes))


def _support(dual: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats]:
    """Return the bounds' share of the dual objective, and the sizes of the multipliers of infinite bounds."""
    xp = namespace(dual)
    bound = xp.where(dual > 0, lower, upper)
    finite = xp.isfinite(bound)
    return dot(dual, xp.where(finite, bound, 0.0)), xp.where(finite, 0.0, abs(dual))


def _products(A: Any) -> tuple[Any, Any, Any]:
    """Return A', |A| and |A|'. A batch's matrix is on its device."""
    if not isinstance(A, sp.csc_array):
        return A.T, abs(A), abs(A).T
    magnitudes = sparse.with_values(A, abs(A.data))
    return sparse.flipped(A), magnitudes, sparse.flipped(magnitudes)
