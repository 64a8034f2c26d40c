"""Batches for the tests, and their comparison with single solves."""

import copy

import numpy as np
import pytest

import gpuipm
from gpuipm.verification.residuals import measure, overall_error
from tests.generated import random_bounds


def mixed_vectors(problem, count, seed):
    """Each member has its own kinds of bound, so optimal, infeasible and unbounded members are all common."""
    rng, (m, n) = np.random.default_rng(seed), problem.A.shape
    members = []
    for _ in range(count):
        x = rng.integers(-3, 4, n)
        activities = problem.A @ x + rng.integers(-3, 4, m) * (rng.random(m) < 0.2)
        members.append(
            (rng.integers(-3, 4, n), *random_bounds(rng, n, x), *random_bounds(rng, m, activities))
        )
    columns = (np.array(rows, dtype=float) for rows in zip(*members, strict=True))
    return dict(zip(("c", "lower", "upper", "row_lower", "row_upper"), columns, strict=True))


def scaled_vectors(problem, count, seed=0):
    """Members in other units: each has the problem's status, and its own costs."""
    rng = np.random.default_rng(seed)
    sizes, prices = 10 ** rng.uniform(-1, 2, (2, count, 1))
    vectors = {name: sizes * getattr(problem, name) for name in ("lower", "upper", "row_lower", "row_upper")}
    return vectors | {"c": problem.c * (prices if problem.Q is None else sizes)}


def as_problems(problem, vectors):
    problems = [copy.copy(problem) for _ in next(iter(vectors.values()))]
    for name, rows in vectors.items():
        for member, row in zip(problems, rows, strict=True):
            setattr(member, name, row)
    return problems


def was_batched(result):
    return "batch" in result.stats.seconds


def assert_like_single_solves(results, problems):
    for result, problem in zip(results, problems, strict=True):
        single = gpuipm.solve(problem, device="cpu", threads=1)
        assert result.status == single.status
        assert result.objective == pytest.approx(single.objective, rel=1e-6, abs=1e-6, nan_ok=True)
        assert (result.dual_ray is None, result.primal_ray is None) == (
            single.dual_ray is None,
            single.primal_ray is None,
        )
        if result.status == "optimal":
            residuals = measure(problem, gpuipm.result.Point(result.x, result.y, result.z))
            assert overall_error(residuals) <= 1e-8
            assert dict(result.residuals) == pytest.approx(dict(residuals), abs=1e-12)
