"""Small models for whole solves."""

import numpy as np
import scipy.sparse as sp

import gpuipm


def banded(rows=120, dense_columns=0, free=0, uncovered=0):
    """Has an optimum and a sparse factor. The last `uncovered` rows have entries in dense columns only."""
    rng, covered = np.random.default_rng(rows), rows - uncovered
    column = np.repeat(np.arange(3 * covered), 3)
    row = (column // 3 + rng.integers(0, 6, len(column))) % covered
    sparse = sp.csc_array((rng.normal(size=len(row)), (row, column)), shape=(rows, 3 * covered))
    A = sp.hstack([sparse, rng.normal(size=(rows, dense_columns))], format="csc")
    n = A.shape[1]
    lower, upper = np.zeros(n), np.where(rng.random(n) < 0.3, 3.0, np.inf)
    z = rng.uniform(0.1, 1, n)
    lower[:free], upper[:free], z[:free] = -np.inf, np.inf, 0
    b, c = A @ rng.uniform(0.5, 2, n), A.T @ rng.normal(size=rows) + z
    return gpuipm.Problem(c=c, A=A, row_lower=b, row_upper=b, lower=lower, upper=upper)


def full(rows=20, columns=50):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(rows, columns))
    b = A @ rng.uniform(0.5, 2, columns)
    return gpuipm.Problem(c=rng.uniform(0.1, 1, columns), A=A, row_lower=b, row_upper=b)


def solve(problem, **options):
    return gpuipm.solve(problem, **{"device": "cuda", "threads": 1, "presolve": False} | options)
