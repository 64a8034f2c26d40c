"""The model as the loop sees it: minimise c'x + x'Qx/2 subject to A x = b and E x >= bounds, scaled.

Inequality rows get a slack column; fixed columns and free rows are left out; a column with only an
upper bound is negated, and one that is far from 0 is shifted. Columns are then sorted: both bounds, lower
bound only, free. So E = [I; -I] takes the first `lowers` columns and then the first `uppers`, and no vector
needs a mask.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm.problem import Problem, gradient, objective_value
from gpuipm.result import Point
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats, Indices, Mask
from gpuipm.support.magnitudes import spread, typical_size, typical_value
from gpuipm.support.scaling import factors_for_iterating, scaled

MOST_ADDED_SPREAD = 1.5  # in powers of two
LARGE_OFFSET = 1e6  # A column that must be at least this large is measured from its bound.


class Layout(NamedTuple):
    """Where a standard form's parts come from. An index counts the problem's columns, then its rows."""

    sources: Indices  # of the sorted columns
    rows: Indices
    is_fixed: Mask  # for each column of the problem
    is_equality: Mask  # for each of `rows`
    column_scale: Floats  # It is negative for a negated column.
    row_scale: Floats
    primal_unit: float
    dual_unit: float


class StandardForm:
    """Of a minimisation with no crossed bounds."""

    def __init__(self, problem: Problem, geometric_scaling: bool) -> None:
        self._problem = problem
        bounded = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
        self._fixed = problem.lower == problem.upper
        self._rows, self._columns = bounded.nonzero()[0], (~self._fixed).nonzero()[0]
        nearest = np.clip(0.0, problem.lower, problem.upper)
        self._origin = np.where(self._fixed | (np.abs(nearest) >= LARGE_OFFSET), nearest, 0.0)
        A, costs = problem.A, problem.c
        row_lower, row_upper, self.offset = problem.row_lower, problem.row_upper, problem.offset
        if self._origin.any():
            origin: np.ndarray = self._origin.astype(np.longdouble)  # Large values may cancel.
            taken, self.offset = A @ origin, objective_value(problem, origin)
            row_lower, row_upper = (row_lower - taken).astype(float), (row_upper - taken).astype(float)
            costs = gradient(problem, self._origin)
        if len(self._columns) < A.shape[1]:
            A, costs = sparse.take_columns(A, self._columns), costs[self._columns]
        A = sparse.take_rows(A, bounded) if len(self._rows) < A.shape[0] else A
        row_lower, row_upper = row_lower[bounded], row_upper[bounded]

        # A slack is its row's activity, so a huge bound stays a bound and never enters b.
        slacks = self._slack_rows = (row_lower < row_upper).nonzero()[0]
        row_scale, column_scale = self._factors(A, geometric_scaling, (row_lower == 0) | (row_upper == 0))
        lower = np.concatenate([(problem.lower - self._origin)[self._columns], row_lower[slacks]])
        upper = np.concatenate([(problem.upper - self._origin)[self._columns], row_upper[slacks]])
        count = len(self._columns)
        primal_unit = typical_value(
            np.concatenate([lower[:count], row_lower]),
            np.concatenate([upper[:count], row_upper]),
            np.concatenate([1 / column_scale, row_scale]),
        )
        column_scale = np.concatenate([column_scale, 1 / row_scale[slacks]])
        negated = np.isinf(lower) & np.isfinite(upper)
        column_scale[negated] *= -1
        lower, upper = np.where(negated, upper, lower), np.where(negated, np.inf, upper)
        missing_bounds = np.isinf(lower).astype(np.int8) + np.isinf(upper)
        order = self._order = missing_bounds.argsort(kind="stable")
        self.uppers, self.lowers = missing_bounds[order].searchsorted([1, 2]).tolist()

        column_scale, lower, upper = column_scale[order], lower[order], upper[order]
        self.A = scaled(sparse.take_columns(_with_slacks(A, slacks), order), row_scale, column_scale)
        b = np.where(row_lower == row_upper, row_lower, 0.0) * row_scale
        c = np.concatenate([costs, np.zeros(len(slacks))])[order] * column_scale
        lower, upper = lower / column_scale, upper / column_scale
        bounds = np.concatenate([lower[: self.lowers], -upper[: self.uppers]])

        self.Q = self._quadratic(column_scale, primal_unit)
        slopes = c if self.Q is None else np.maximum(np.abs(c), sparse.diagonal(self.Q))
        dual_unit = typical_size(slopes / column_scale, column_scale) or 1.0
        if self.Q is not None:
            self.Q.data /= dual_unit
        self.b, self.bounds, self.c = b / primal_unit, bounds / primal_unit, c / dual_unit
        self.objective_unit = primal_unit * dual_unit
        self._x_unit, self._y_unit = column_scale * primal_unit, row_scale * dual_unit
        self.row_unit = primal_unit / (
            typical_size(row_scale, np.ones(len(row_scale))) or 1.0
        )  # of a typical row
        self._z_unit = dual_unit / column_scale
        self._scaling = column_scale, row_scale, primal_unit, dual_unit

    def layout(self) -> Layout:
        rows, is_equality = len(self._fixed) + self._rows, np.ones(len(self._rows), dtype=bool)
        is_equality[self._slack_rows] = False
        sources = np.concatenate([self._columns, rows[self._slack_rows]])[self._order]
        return Layout(sources, rows, self._fixed, is_equality, *self._scaling)

    def _factors(self, A: sp.csc_array, geometric: bool, homogeneous: Mask) -> tuple[Floats, Floats]:
        """Geometric means follow A alone. If they make a QP's other data uneven, Ruiz's scaling is used."""
        problem, (row_scale, column_scale) = self._problem, factors_for_iterating(A, geometric, homogeneous)
        if geometric and problem.Q is not None:
            limits = np.maximum(np.abs(problem.lower), np.abs(problem.upper))
            data = np.array([np.sqrt(sparse.diagonal(problem.Q)), np.abs(problem.c), 1 / limits])[
                :, self._columns
            ]
            if spread(data * column_scale) > spread(data) + MOST_ADDED_SPREAD:
                return factors_for_iterating(A, False)
        return row_scale, column_scale

    def _quadratic(self, column_scale: Floats, unit: float) -> sp.csc_array | None:
        """Q in the sorted and scaled columns, or None if they have no part in it."""
        if self._problem.Q is None:
            return None
        Q, n = self._problem.Q, len(self._fixed)
        source = np.concatenate([self._columns, np.full(len(self._slack_rows), n)])[self._order]
        for _ in range(2):  # the columns and then the rows, with an empty one for the slacks to take
            padded = sparse.side_by_side(Q, sparse.zeros(Q.shape[0], 1))
            Q = sparse.transposed(sparse.take_columns(padded, source))
        return scaled(Q, column_scale, column_scale * unit) if len(Q.data) else None

    def point(self, x: Floats, y: Floats, z: Floats) -> Point:
        """The problem's point. An inequality's dual is its slack's, which always has the right sign."""
        problem, count = self._problem, len(self._columns)
        net = np.zeros(len(x))
        net[: self.lowers] = z[: self.lowers]
        net[: self.uppers] -= z[self.lowers : self.lowers + self.uppers]
        net[self._order] = net * self._z_unit
        row_duals = y * self._y_unit
        row_duals[self._slack_rows] = net[count:]
        full_y = np.zeros(problem.A.shape[0])
        full_y[self._rows] = row_duals
        full_x = self._origin + self.primal_ray(x)
        has_fixed = count < len(full_x)
        full_z = gradient(problem, full_x) - problem.A.T @ full_y if has_fixed else np.empty(count)
        full_z[self._columns] = net[:count]
        return Point(full_x, full_y, full_z)

    def scaled(self, point: Point) -> Point:
        """The reverse of `point`, but with one net z for each column."""
        slack_rows = self._rows[self._slack_rows]
        moved = point.x - self._origin
        x = np.concatenate([moved[self._columns], (self._problem.A @ moved)[slack_rows]])
        z = np.concatenate([point.z[self._columns], point.y[slack_rows]])
        return Point(
            x[self._order] / self._x_unit, point.y[self._rows] / self._y_unit, z[self._order] / self._z_unit
        )

    def primal_ray(self, x: Floats) -> Floats:
        unsorted, ray = np.empty(len(x)), np.zeros(len(self._fixed))
        unsorted[self._order] = x * self._x_unit
        ray[self._columns] = unsorted[: len(self._columns)]
        return ray

    def dual_ray(self, y: Floats) -> Floats:
        ray = np.zeros(self._problem.A.shape[0])
        ray[self._rows] = y * self._y_unit
        return ray


def _with_slacks(A: sp.csc_array, rows: Indices) -> sp.csc_array:
    count = len(rows)
    slacks = sparse.by_columns(np.full(count, -1.0), rows, np.arange(count + 1), (A.shape[0], count))
    return sparse.side_by_side(A, slacks) if count else A
