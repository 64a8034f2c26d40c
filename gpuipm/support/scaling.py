"""Row and column factors that bring the entries of A near 1, whatever units the model was written in.

They are powers of two, so that scaling rounds nothing. The work is done on their exponents.
"""

import numpy as np
import scipy.sparse as sp

from gpuipm._native import numeric
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats, Mask, largest, max_by

MEAN_PASSES, MEAN_PASSES_FOR_PIVOTING, MEAN_PASSES_FOR_VERIFYING = 8, 4, 3
RUIZ_PASSES, RUIZ_PASSES_AFTER_MEANS = 10, 3

# These are exponents of two.
CONVERGED = 0.3  # the change of a factor in one pass
WIDE_RANGE = 27  # of the entries after the means: it shows that some are outliers
NEGLIGIBLE = -20  # an entry after Ruiz's passes, which make the largest of each row and column 1
ROUNDING_ERROR = -60
WIDEST_EXPONENT, WIDEST_EXPONENT_FOR_PIVOTING = 300, 30


def factors_for_iterating(
    A: sp.csc_array, geometric: bool, homogeneous: Mask | None = None
) -> tuple[Floats, Floats]:
    """Return factors that bring each row's and column's largest entry near 1, after means if `geometric`.

    `homogeneous` marks the rows that have a bound of 0.
    """
    (m, n), logs = A.shape, _logs(A)
    rows, columns = np.zeros(m), np.zeros(n)
    if logs.any():
        if geometric:
            rows, columns = _robust_means(A, logs, MEAN_PASSES, CONVERGED, homogeneous)
        _equilibrate(A, logs, rows, columns, RUIZ_PASSES_AFTER_MEANS if geometric else RUIZ_PASSES)
    return _powers(rows, WIDEST_EXPONENT), _powers(columns, WIDEST_EXPONENT)


def factors_for_verifying(A: sp.csc_array) -> tuple[Floats, Floats]:
    """Return rough factors. They only tell what counts as small in each row and column."""
    (m, n), logs = A.shape, _logs(A)
    if not logs.any():
        return np.ones(m), np.ones(n)
    rows, columns = _robust_means(A, logs, MEAN_PASSES_FOR_VERIFYING, 1.0, None)
    return _powers(rows, WIDEST_EXPONENT), _powers(columns, WIDEST_EXPONENT)


def factors_for_pivoting(A: sp.csc_array) -> tuple[Floats, Floats]:
    """Return factors that centre each row's logarithms on 0, and bring each column's largest entry to 1."""
    (m, n), logs, widest = A.shape, _logs(A), WIDEST_EXPONENT_FOR_PIVOTING
    if not logs.any():
        return np.ones(m), np.ones(n)
    rows = np.rint(_robust_means(A, logs, MEAN_PASSES_FOR_PIVOTING, 0.0, None)[0]).clip(-widest, widest)
    columns = -numeric.largest_logs(A.indptr, A.indices, logs, rows, np.zeros(n))[1]
    return np.exp2(rows), _powers(columns, widest)


def scaled(A: sp.csc_array, row_factors: Floats, column_factors: Floats) -> sp.csc_array:
    values = row_factors.take(A.indices)
    values *= column_factors.repeat(sparse.lengths_of(A))
    values *= A.data
    return sparse.with_values(A, values)


def _robust_means(
    A: sp.csc_array, logs: Floats, passes: int, converged: float, homogeneous: Mask | None
) -> tuple[Floats, Floats]:
    """Means undo any change of units. If a wide range is left, repeat them without negligible entries."""
    rows, columns = _means(A, logs, passes, converged)
    if np.ptp(logs) < WIDE_RANGE:
        return rows, columns
    if np.ptp(_scaled_logs(A, logs, rows, columns)) < WIDE_RANGE:
        return rows, columns
    rows[:], columns[:] = 0.0, 0.0
    _equilibrate(A, logs, rows, columns, RUIZ_PASSES)
    sizes = _scaled_logs(A, logs, rows, columns)
    counted = sizes > NEGLIGIBLE
    if homogeneous is not None:
        # In a row such as x <= 1e-9 capacity, the small entry is what sets the size of x.
        is_lone = homogeneous & (np.bincount(A.indices[counted], minlength=len(rows)) == 1)
        second = max_by(A.indices[~counted], sizes[~counted], len(rows))
        counted |= is_lone[A.indices] & (sizes == second[A.indices])
        logs = logs + np.maximum(ROUNDING_ERROR - sizes, 0.0)
    return _means(sparse.take_entries(A, counted), logs[counted], passes, converged)


def _means(A: sp.csc_array, logs: Floats, passes: int, converged: float) -> tuple[Floats, Floats]:
    """Curtis and Reid's scaling: the least sum of (log|a| + row + column)^2, by alternating means."""
    m, n = A.shape
    column_sums, row_sums, row_lengths = numeric.line_sums(A.indptr, A.indices, logs, m)
    divisors = -np.maximum(row_lengths, 1)
    rows, columns, columns_by_row = np.zeros(m), np.zeros(n), np.zeros(m)
    for _ in range(passes):
        previous, rows = rows, (row_sums + columns_by_row) / divisors
        columns_by_row = numeric.centre_columns(A.indptr, A.indices, column_sums, rows, columns)
        if largest(np.abs(rows - previous)) < converged:
            break
    return rows, columns


def _equilibrate(A: sp.csc_array, logs: Floats, rows: Floats, columns: Floats, passes: int) -> None:
    """Ruiz's passes, on `rows` and `columns` in place."""
    for _ in range(passes):
        by_row, by_column = numeric.largest_logs(A.indptr, A.indices, logs, rows, columns)
        rows -= by_row / 2
        columns -= by_column / 2
        if max(largest(np.abs(by_row)), largest(np.abs(by_column))) / 2 < CONVERGED:
            break


def _logs(A: sp.csc_array) -> Floats:
    sizes = np.abs(A.data)
    return np.log2(sizes, out=sizes)


def _scaled_logs(A: sp.csc_array, logs: Floats, rows: Floats, columns: Floats) -> Floats:
    return logs + rows[A.indices] + columns.repeat(sparse.lengths_of(A))


def _powers(exponents: Floats, widest: int) -> Floats:
    return np.exp2(np.minimum(np.maximum(np.rint(exponents), -widest), widest))
