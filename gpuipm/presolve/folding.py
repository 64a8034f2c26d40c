"""Folds a symmetric LP into its quotient, with one row or column for each class of an equitable partition.

Averaging a point over each class keeps it feasible and keeps its objective, and likewise for duals and rays.
So the quotient, in which the members of a class are equal, has the same status and the same optimum.
See Grohe, Kersting, Mladenov and Selman, "Dimension reduction via colour refinement", 2014.
"""

import copy

import numpy as np
import scipy.sparse as sp

from gpuipm.presolve.entries import sum_by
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
    if _block_sums(problem.A, rows, columns) is None:
        return None
    transposed = _block_sums(sparse.transposed(problem.A), columns, rows)
    return None if transposed is None else Quotient(problem, rows, columns, sparse.transposed(transposed))


def _block_sums(A: sp.csc_array, rows: Classes, columns: Classes) -> sp.csc_array | None:
    """Return each block's column sum, or None if the columns of a block have different sums."""
    # The imaginary part adds up the magnitudes, which bound the rounding error and keep every entry stored.
    terms = A.data + 1j * np.abs(A.data)
    sums = sp.csc_array((terms, rows.label[A.indices], A.indptr.copy()), shape=(len(rows.first), A.shape[1]))
    sums.sum_duplicates()
    firsts = sums[:, columns.first]
    expected = firsts[:, columns.label]
    if not sparse.have_one_pattern(sums, expected) or not np.isfinite(sums.data).all():
        return None
    if (np.abs(sums.data.real - expected.data.real) > ROUNDING * sums.data.imag).any():
        return None
    values = without_rounding(firsts.data.real, firsts.data.imag)
    return sparse.take_entries(sparse.with_values(firsts, values), values != 0)


def _sums(values: Floats, classes: Classes) -> Floats:
    return sum_by(classes.label, values, len(classes.first))


def _shared(totals: Floats, classes: Classes) -> Floats:
    """Return each member's equal share of its class's total."""
    return (totals / classes.size)[classes.label]
