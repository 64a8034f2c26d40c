"""Random models: tiny nasty ones, larger ones with a planted optimum, and changes of units."""

import numpy as np
import scipy.sparse as sp

import gpuipm


def random_bounds(rng, size, centre):
    """Free, one-sided, ranged and fixed, in about equal numbers."""
    kind = rng.integers(0, 5, size)
    lower = np.where(np.isin(kind, (1, 3, 4)), centre - (kind != 4) * rng.integers(0, 3, size), -np.inf)
    upper = np.where(np.isin(kind, (2, 3, 4)), centre + (kind != 4) * rng.integers(0, 3, size), np.inf)
    return lower, upper


def tiny_model(seed):
    """0 to 6 rows, among them empty, duplicate and contradictory ones. All three statuses are common."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0, 7, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.uniform(0.2, 1))
    for i in range(m):
        luck = rng.random()
        if luck < 0.1:
            A[i] = 0
        elif luck < 0.3:
            A[i] = A[rng.integers(m)] * rng.choice([1, -1, 2])
        elif luck < 0.4:
            A[i] = A[rng.integers(m)] + A[rng.integers(m)]
    x = rng.integers(-3, 4, n)
    lower, upper = random_bounds(rng, n, x)
    row_lower, row_upper = random_bounds(rng, m, A @ x + rng.integers(-3, 4, m) * (rng.random(m) < 0.15))
    c = rng.integers(-3, 4, n) * (rng.random(n) < rng.choice([0, 0.5, 1], p=[0.1, 0.3, 0.6]))
    bounds = {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
    return gpuipm.Problem(c=c, A=A, **bounds, offset=rng.integers(-2, 3), maximize=rng.random() < 0.5)


def planted_model(seed, m=40, n=70, per_column=3, dense_columns=0):
    """A model with every kind of bound, and its optimal value, from a primal-dual pair chosen first."""
    rng = np.random.default_rng(seed)
    A = sp.random_array((m, n - dense_columns), density=min(1, per_column / m), rng=rng)
    A.data = rng.normal(size=A.nnz)
    A = sp.hstack([A, sp.csc_array(rng.normal(size=(m, dense_columns)))], format="csc")
    x = rng.normal(size=n)
    lower, upper, z = _around(rng, x)
    row_lower, row_upper, y = _around(rng, A @ x)
    c = A.T @ y + z
    problem = gpuipm.Problem(
        c=c, A=A, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper, offset=3
    )
    return problem, c @ x + 3


def planted_quadratic(seed, diagonal, m=40, n=70):
    """A convex QP with a singular Q, and its optimal value."""
    rng = np.random.default_rng(seed)
    A, F = (sp.random_array((rows, n), density=3 / m, rng=rng) for rows in (m, n // 3))
    Q = sp.diags_array(rng.random(n) * (rng.random(n) < 0.6)) if diagonal else F.T @ F
    x = rng.normal(size=n)
    lower, upper, z = _around(rng, x)
    row_lower, row_upper, y = _around(rng, A @ x)
    c = A.T @ y + z - Q @ x
    problem = gpuipm.Problem(
        c=c, A=A, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper, Q=Q
    )
    return problem, c @ x + x @ (Q @ x) / 2


def _around(rng, value):
    """Bounds that hold the value, and a dual that is complementary to it."""
    size = len(value)
    at_lower, at_upper = rng.random(size) < 0.4, rng.random(size) < 0.25
    room = np.where(rng.random((2, size)) < 0.5, np.inf, rng.uniform(0.5, 3, (2, size)))
    dual = at_lower * rng.uniform(0, 2, size) - at_upper * rng.uniform(0, 2, size)
    return value - np.where(at_lower, 0, room[0]), value + np.where(at_upper, 0, room[1]), dual


def in_other_units(problem, seed):
    """Rows and columns permuted and rescaled by 1e-3 to 1e3, and the sense flipped: minus the optimum."""
    rng = np.random.default_rng(seed)
    m, n = problem.A.shape
    rows, columns = rng.permutation(m), rng.permutation(n)
    by_row, by_column = 10 ** rng.uniform(-3, 3, m), 10 ** rng.uniform(-3, 3, n)
    return gpuipm.Problem(
        c=-problem.c[columns] * by_column,
        A=sp.diags_array(by_row) @ problem.A[rows][:, columns] @ sp.diags_array(by_column),
        row_lower=problem.row_lower[rows] * by_row,
        row_upper=problem.row_upper[rows] * by_row,
        lower=problem.lower[columns] / by_column,
        upper=problem.upper[columns] / by_column,
        offset=-problem.offset,
        maximize=not problem.maximize,
    )


def with_huge_bounds(problem, size=1e10):
    """Every missing bound written as a huge one."""
    bounds = {
        name: np.clip(getattr(problem, name), -size, size)
        for name in ("row_lower", "row_upper", "lower", "upper")
    }
    return gpuipm.Problem(
        c=problem.c, A=problem.A, offset=problem.offset, maximize=problem.maximize, **bounds
    )
