"""Scales a matrix for pivoting, by powers of two so that no digit is lost."""

import numpy as np
import scipy.sparse as sp

from gpuipm.arrays import Floats

PASSES = 3
WIDEST_EXPONENT = 30


def scale_factors(A: sp.csc_array) -> tuple[Floats, Floats]:
    """Row and column factors that centre each row's logarithms on 0 and bring each column's largest to 1."""
    m, n = A.shape
    present = A.data != 0
    logs = np.log2(np.abs(A.data), where=present, out=np.zeros(len(A.data)))
    if not logs.any():
        return np.ones(m), np.ones(n)
    pattern = sp.csc_array((present.astype(float), A.indices, A.indptr), shape=A.shape)
    log_matrix = sp.csc_array((logs, A.indices, A.indptr), shape=A.shape)
    row_sums, row_counts = log_matrix @ np.ones(n), np.maximum(pattern @ np.ones(n), 1)
    column_sums, column_counts = log_matrix.T @ np.ones(m), np.maximum(pattern.T @ np.ones(m), 1)
    rows = -row_sums / row_counts
    for _ in range(PASSES):
        columns = -(column_sums + pattern.T @ rows) / column_counts
        rows = -(row_sums + pattern @ columns) / row_counts

    rows, columns, filled = _rounded(rows), np.zeros(n), np.diff(A.indptr) > 0
    columns[filled] = -np.maximum.reduceat(logs + rows[A.indices], A.indptr[:-1][filled])
    return np.exp2(rows), np.exp2(_rounded(columns))


def _rounded(exponents: Floats) -> Floats:
    return np.clip(np.round(exponents), -WIDEST_EXPONENT, WIDEST_EXPONENT)
