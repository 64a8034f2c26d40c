"""Seeded random models with every kind of row and bound."""

import numpy as np
import scipy.sparse as sp

from gpuipm import Basis, Problem


def _bounds_around(rng, values):
    """Fixed, free, one-sided or boxed, and often tight."""
    kind, gaps = rng.integers(0, 6, len(values)), rng.integers(0, 3, (2, len(values)))
    lower = np.where(np.isin(kind, (1, 2)), -np.inf, values - gaps[0] * (kind > 0))
    upper = np.where(np.isin(kind, (1, 3, 4)), np.inf, values + gaps[1] * (kind > 0))
    return lower, upper


def _duals(rng, values, lower, upper):
    duals = rng.integers(-2, 3, len(values))
    return duals * np.where(duals > 0, values == lower, values == upper)


def degenerate(seed, size=12):
    """Has an optimum, and usually many, in the primal and the dual. The data are small whole numbers."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, size + 1, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < min(0.5, 5 / size))
    A[-1] = A[0] + A[m // 2]
    x = rng.integers(-3, 4, n)
    (lower, upper), (row_lower, row_upper) = _bounds_around(rng, x), _bounds_around(rng, A @ x)
    c = A.T @ _duals(rng, A @ x, row_lower, row_upper) + _duals(rng, x, lower, upper)
    maximize = bool(seed % 2)
    bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
    return Problem(c=-c if maximize else c, A=A, maximize=maximize, **bounds)


def any_status(seed, size=12):
    """A minimisation that may be infeasible or unbounded."""
    problem, rng = degenerate(2 * seed, size), np.random.default_rng(seed)
    shift = rng.integers(-2, 3, len(problem.row_lower)) * (seed % 2)
    problem.row_lower, problem.row_upper = problem.row_lower + shift, problem.row_upper + shift
    problem.c = problem.c + rng.integers(-1, 2, len(problem.c)) * (seed % 3 > 0)
    return problem


def nondegenerate(seed, m=8, n=12):
    """Real data on mixed scales, so one basis is optimal."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * 10 ** rng.uniform(-1, 1, (m, 1)) * 10 ** rng.uniform(-1, 1, n)
    middle = A @ rng.uniform(0, 1, n)
    below, above = rng.choice([0, 0.5, np.inf], m), rng.choice([0, 0.7], m)
    bounds = {"row_lower": middle - below, "row_upper": middle + above, "upper": rng.uniform(1, 5, n)}
    return Problem(c=rng.normal(size=n), A=A, maximize=bool(seed % 2), **bounds)


def assignment(k, seed=0):
    """Very degenerate, with one dependent row and many tied costs."""
    ones, eye = np.ones((1, k)), sp.eye_array(k)
    A = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)])
    return Problem(c=np.random.default_rng(seed).integers(0, 3, k * k), A=A, row_lower=1, row_upper=1)


def arbitrary_basis(problem, seed):
    """Of any size, and often singular."""
    rng, (m, n) = np.random.default_rng(seed), problem.A.shape
    states = rng.choice([0, 2, 3], m + n).astype(np.int8)
    states[rng.choice(m + n, m if seed % 4 else rng.integers(m + n), replace=False)] = 1
    return Basis(states[:n], states[n:])
