"""Row and column factors that bring the entries of A near 1, whatever units the model was written in."""

import numpy as np
import scipy.sparse as sp

from gpuipm.arrays import Floats

MEAN_PASSES = 8
RUIZ_PASSES, RUIZ_PASSES_AFTER_MEANS = 10, 3
SETTLED = 0.3  # in powers of two


def scale_factors(A: sp.csc_array, geometric: bool) -> tuple[Floats, Floats]:
    """Powers of two, so that scaling rounds nothing."""
    m, n = A.shape
    logs = np.log2(np.abs(A.data))
    rows, columns = np.zeros(m), np.zeros(n)
    if not logs.any():
        return rows + 1, columns + 1
    entry_columns = np.repeat(np.arange(n), np.diff(A.indptr))
    if geometric:
        rows, columns = _least_squares(A, logs, entry_columns)
    for _ in range(RUIZ_PASSES_AFTER_MEANS if geometric else RUIZ_PASSES):
        scaled = logs + rows[A.indices] + columns[entry_columns]
        row_step, column_step = (
            _largest_by(A.indices, scaled, m) / 2,
            _largest_by(entry_columns, scaled, n) / 2,
        )
        rows -= row_step
        columns -= column_step
        if max(np.abs(row_step).max(), np.abs(column_step).max()) < SETTLED:
            break
    return np.exp2(np.rint(rows)), np.exp2(np.rint(columns))


def _least_squares(A: sp.csc_array, logs: Floats, entry_columns: np.ndarray) -> tuple[Floats, Floats]:
    """Curtis and Reid's scaling: the least sum of (log|a| + row + column)^2, by alternating means."""
    m, n = A.shape
    ones = sp.csc_array((np.ones(A.nnz), A.indices, A.indptr), shape=A.shape)
    transposed = ones.T
    row_counts, column_counts = (
        np.maximum(np.bincount(A.indices, minlength=m), 1),
        np.maximum(np.diff(A.indptr), 1),
    )
    row_sums, column_sums = np.bincount(A.indices, logs, m), np.bincount(entry_columns, logs, n)
    rows, columns = np.zeros(m), np.zeros(n)
    for _ in range(MEAN_PASSES):
        previous = rows
        rows = -(row_sums + ones @ columns) / row_counts
        columns = -(column_sums + transposed @ rows) / column_counts
        if np.abs(rows - previous).max() < SETTLED:
            break
    return rows, columns


def _largest_by(groups: np.ndarray, values: Floats, count: int) -> Floats:
    result = np.full(count, -np.inf)
    np.maximum.at(result, groups, values)
    return np.where(np.isfinite(result), result, 0.0)
