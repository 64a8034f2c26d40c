"""Row and column factors that bring the entries of A near 1, whatever units the model was written in.

They are powers of two, so that scaling rounds nothing. The work is done on their exponents.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from gpuipm.support import sparse
from gpuipm.support.arrays import Floats, Indices, Mask, largest, max_by

Product: TypeAlias = Callable[[Floats], Any]

FEW_ENTRIES = 3000  # Up to here, SciPy's checks take longer than its products save.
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
    (m, n), logs = A.shape, np.log2(np.abs(A.data))
    rows, columns = np.zeros(m), np.zeros(n)
    if logs.any():
        if geometric:
            rows, columns = _robust_means(A, logs, MEAN_PASSES, CONVERGED, homogeneous)
        _equilibrate(A, logs, rows, columns, RUIZ_PASSES_AFTER_MEANS if geometric else RUIZ_PASSES)
    return _powers(rows, WIDEST_EXPONENT), _powers(columns, WIDEST_EXPONENT)


def factors_for_verifying(A: sp.csc_array) -> tuple[Floats, Floats]:
    """Return rough factors. They only tell what counts as small in each row and column."""
    (m, n), logs = A.shape, np.log2(np.abs(A.data))
    if not logs.any():
        return np.ones(m), np.ones(n)
    rows, columns = _robust_means(A, logs, MEAN_PASSES_FOR_VERIFYING, 1.0, None)
    return _powers(rows, WIDEST_EXPONENT), _powers(columns, WIDEST_EXPONENT)


def factors_for_pivoting(A: sp.csc_array) -> tuple[Floats, Floats]:
    """Return factors that centre each row's logarithms on 0, and bring each column's largest entry to 1."""
    (m, n), logs, widest = A.shape, np.log2(np.abs(A.data)), WIDEST_EXPONENT_FOR_PIVOTING
    if not logs.any():
        return np.ones(m), np.ones(n)
    rows = np.rint(_robust_means(A, logs, MEAN_PASSES_FOR_PIVOTING, 0.0, None)[0]).clip(-widest, widest)
    columns = -_largest_by(sparse.owners_of(sparse.lengths_of(A)), logs + rows[A.indices], n)
    return np.exp2(rows), _powers(columns, widest)


def scaled(A: sp.csc_array, row_factors: Floats, column_factors: Floats) -> sp.csc_array:
    factors = row_factors.take(A.indices) * column_factors.repeat(sparse.lengths_of(A))
    return sparse.with_values(A, A.data * factors)


def _robust_means(
    A: sp.csc_array, logs: Floats, passes: int, converged: float, homogeneous: Mask | None
) -> tuple[Floats, Floats]:
    """Means undo any change of units. If a wide range is left, repeat them without negligible entries."""
    rows, columns = _means(A, logs, passes, converged)
    if np.ptp(logs) < WIDE_RANGE:
        return rows, columns
    if np.ptp(logs + rows[A.indices] + columns.repeat(sparse.lengths_of(A))) < WIDE_RANGE:
        return rows, columns
    sizes = _equilibrate(A, logs, np.zeros(len(rows)), np.zeros(len(columns)), RUIZ_PASSES)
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
    (m, n), lengths = A.shape, sparse.lengths_of(A)
    by_row, by_column = _products(A, None)
    row_counts, column_counts = np.maximum(by_row(np.ones(n)), 1), np.maximum(lengths, 1)
    logs_by_row, logs_by_column = _products(A, logs)
    row_sums, column_sums = logs_by_row(np.ones(n)), logs_by_column(np.ones(m))
    rows, columns = np.zeros(m), np.zeros(n)
    for _ in range(passes):
        previous = rows
        rows = -(row_sums + by_row(columns)) / row_counts
        columns = -(column_sums + by_column(rows)) / column_counts
        if largest(np.abs(rows - previous)) < converged:
            break
    return rows, columns


def _products(A: sp.csc_array, values: Floats | None) -> tuple[Product, Product]:
    """Return the products with B and with B'. B has the pattern of A, and these values or else ones."""
    if len(A.data) > FEW_ENTRIES:
        B = sparse.with_values(A, np.ones(len(A.data)) if values is None else values)
        return B.__matmul__, sparse.flipped(B).__matmul__
    (m, n), rows, columns = A.shape, A.indices.astype(np.intp), sparse.owners_of(sparse.lengths_of(A))

    def product(into: Indices, out_of: Indices, size: int) -> Product:
        return lambda x: np.bincount(into, x[out_of] if values is None else x[out_of] * values, size)

    return product(rows, columns, m), product(columns, rows, n)


def _equilibrate(A: sp.csc_array, logs: Floats, rows: Floats, columns: Floats, passes: int) -> Floats:
    """Ruiz's passes, on `rows` and `columns` in place. Return the scaled logarithms before the last pass."""
    entry_rows, entry_columns = A.indices.astype(np.intp), sparse.owners_of(sparse.lengths_of(A))
    for _ in range(passes):
        scaled_logs = logs + rows[entry_rows] + columns[entry_columns]
        row_step = _largest_by(entry_rows, scaled_logs, len(rows)) / 2
        column_step = _largest_by(entry_columns, scaled_logs, len(columns)) / 2
        rows -= row_step
        columns -= column_step
        if max(largest(np.abs(row_step)), largest(np.abs(column_step))) < CONVERGED:
            break
    return scaled_logs


def _powers(exponents: Floats, widest: int) -> Floats:
    return np.exp2(np.minimum(np.maximum(np.rint(exponents), -widest), widest))


def _largest_by(groups: Indices, values: Floats, count: int) -> Floats:
    result = max_by(groups, values, count)
    return np.where(np.isfinite(result), result, 0.0)
