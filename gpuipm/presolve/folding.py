"""Folds a symmetric LP into its quotient, with one row or column for each class of an equitable partition.

Averaging a point over each class keeps it feasible and keeps its objective, and likewise for duals and rays.
So the quotient, in which the members of a class are equal, has the same status and the same optimum.
See Grohe, Kersting, Mladenov and Selman, "Dimension reduction via colour refinement", 2014.
"""

import copy

import numpy as np
import scipy.sparse as sp

from gpuipm.presolve.entries import mask_of, sum_by
from gpuipm.presolve.partition import Classes, refine_colours
from gpuipm.presolve.stage import Stage
from gpuipm.presolve.tolerances import ROUNDING, without_rounding
from gpuipm.problem import Problem
from gpuipm.result import Point
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats
from gpuipm.support.clock import Clock


class Quotient(Stage):
    """The folded LP. A column is the sum of its class, and a row is the first of its class.

    So x and the bounds keep their values, and a dual is the sum over its class.
    """

    def __init__(self, original: Problem, rows: Classes, columns: Classes, A: sp.csc_array) -> None:
        self._row_classes, self._column_classes = rows, columns
        self.rows, self.columns = rows.first, columns.first
        self.problem = quotient = copy.copy(original)
        quotient.A, quotient.c = A, original.c[self.columns] * columns.size
        quotient.lower, quotient.upper = original.lower[self.columns], original.upper[self.columns]
        quotient.row_lower, quotient.row_upper = original.row_lower[self.rows], original.row_upper[self.rows]
        quotient.row_names = quotient.col_names = None

    def restore_point(self, point: Point) -> Point:
        z = _shared(point.z, self._column_classes)
        return Point(self.restore_primal_ray(point.x), self.restore_dual_ray(point.y), z)

    def restore_dual_ray(self, ray: Floats) -> Floats:
        return _shared(ray, self._row_classes)

    def restore_primal_ray(self, ray: Floats) -> Floats:
        return ray[self._column_classes.label]

    def reduce_point(self, point: Point) -> Point:
        rows, columns = self._row_classes, self._column_classes
        return Point(_sums(point.x, columns) / columns.size, _sums(point.y, rows), _sums(point.z, columns))


def fold(problem: Problem, clock: Clock) -> Quotient | None:
    """Return the quotient of an LP, or None if it would not be much smaller."""
    partition = refine_colours(problem, clock)
    return None if partition is None else quotient_by(problem, *partition)


def quotient_by(problem: Problem, rows: Classes, columns: Classes) -> Quotient | None:
    """Return the quotient by this partition, or None if the partition is not equitable."""
    by_row, by_column = (problem.row_lower, problem.row_upper), (problem.c, problem.lower, problem.upper)
    for classes, vectors in ((rows, by_row), (columns, by_column)):
        if not all(np.array_equal(vector[classes.first][classes.label], vector) for vector in vectors):
            return None
    A, magnitudes = problem.A, sparse.with_values(problem.A, np.abs(problem.A.data))
    if not _is_even(A, magnitudes, rows, columns):
        return None
    if not _is_even(sparse.flipped(A), sparse.flipped(magnitudes), columns, rows):
        return None
    return Quotient(problem, rows, columns, _block_sums(A, rows, columns))


def _is_even(A: sp.sparray, magnitudes: sp.sparray, rows: Classes, columns: Classes) -> bool:
    """Return whether, in each block, all rows have the same sum. One random vector tests all the blocks."""
    probe = np.random.default_rng(0).uniform(1, 2, len(columns.first))[columns.label]
    sums, sizes = A @ probe, magnitudes @ probe
    differences = np.abs(sums - sums[rows.first][rows.label])
    rounding = ROUNDING + np.finfo(float).eps * len(probe)  # The rows add their terms in different orders.
    return bool(np.isfinite(sizes).all() and (differences <= rounding * sizes).all())


def _block_sums(A: sp.csc_array, rows: Classes, columns: Classes) -> sp.csc_array:
    """Return the sum of each block's first row."""
    firsts = sparse.transposed(sparse.take_rows(A, mask_of(rows.first, A.shape[0])))
    # The imaginary part adds up the magnitudes, which bound the rounding error and keep every entry stored.
    terms, shape = firsts.data + 1j * np.abs(firsts.data), (len(columns.first), len(rows.first))
    sums = sp.csc_array((terms, columns.label[firsts.indices], firsts.indptr), shape=shape)
    sums.sum_duplicates()
    values = without_rounding(sums.data.real, sums.data.imag)
    return sparse.transposed(sparse.take_entries(sparse.with_values(sums, values), values != 0))


def _sums(values: Floats, classes: Classes) -> Floats:
    return sum_by(classes.label, values, len(classes.first))


def _shared(totals: Floats, classes: Classes) -> Floats:
    """Return each member's equal share of its class's total."""
    return (totals / classes.size)[classes.label]
