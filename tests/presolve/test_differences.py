"""Row differences, on random models with cumulative sums, sliding windows and repeated sums."""

from collections import Counter

import numpy as np
import pytest

import gpuipm
from gpuipm.presolve import Presolved, driver, presolve
from gpuipm.presolve.differences import row_differences
from gpuipm.problem import Problem
from gpuipm.result import Point
from gpuipm.support.clock import Clock
from tests.oracle import assert_answers, oracle
from tests.presolve.checks import assert_optimal_basis, check_round_trip


def overlapping_model(seed, n=40):
    rng = np.random.default_rng(seed)
    shapes = np.tri(n), np.tri(n) - np.tri(n, k=-n // 2), np.maximum(np.eye(n), np.arange(n) < n // 2)
    A = shapes[seed % 3][n // 4 :] * rng.integers(1, 4, n)
    m, x = len(A), rng.integers(0, 4, n)
    A *= rng.choice([1.0, -1.0, 2.0], (m, 1))
    below, above = rng.choice([0, 1, 5, np.inf], (2, m))
    activity = A @ x + (rng.integers(-30, 30, m) if seed % 4 == 1 else 0)
    box = {"lower": None, "upper": None} if seed % 4 == 2 else {"upper": 4}
    return Problem(c=rng.normal(size=n), A=A, row_lower=activity - below, row_upper=activity + above, **box)


def test_the_differences_give_the_original_answer():
    seen = Counter()
    for seed in range(48):
        problem = overlapping_model(seed)
        presolved = Presolved(problem)
        presolved.reformulate(row_differences(problem, Clock()))
        assert presolved.problem.A.nnz < 0.75 * problem.A.nnz
        seen[check_round_trip(problem, presolved)] += 1
    assert set(seen) == {"optimal", "infeasible", "unbounded"}


def test_reducing_a_point_and_restoring_it_changes_nothing():
    problem, rng = overlapping_model(0), np.random.default_rng(0)
    differences, (m, n) = row_differences(problem, Clock()), problem.A.shape
    point = Point(rng.random(n), rng.random(m), rng.random(n))
    reduced = differences.reduce_point(point)
    assert np.concatenate(differences.restore_point(reduced)) == pytest.approx(np.concatenate(point))
    assert (differences.problem.A.T @ reduced.y)[:n] == pytest.approx(problem.A.T @ point.y)


def test_rounding_errors_leave_no_entries():
    rng = np.random.default_rng(0)
    A = np.tri(60) * rng.uniform(1, 2, 60) * rng.choice([1.0, 1.0, 1.0, 3.0], (60, 1))
    differences = row_differences(Problem(c=np.ones(60), A=A, row_lower=1, row_upper=None), Clock())
    assert np.abs(differences.problem.A.data).min() > 0.1


def test_unrelated_rows_are_left_alone():
    A = np.random.default_rng(0).random((30, 40))
    assert row_differences(Problem(c=np.ones(40), A=A, row_lower=1, row_upper=None), Clock()) is None


@pytest.mark.parametrize("seed", range(4))
def test_whole_solves_with_crossover_and_a_warm_start(seed, monkeypatch):
    monkeypatch.setattr(driver, "MIN_DIFFERENCES_SIZE", 0)
    problem = overlapping_model(seed, n=200)
    problem.row_upper += 0.5  # With equalities, the rule "sparsify" would come first.
    cold = gpuipm.solve(problem, device="cpu", threads=1, presolve=True)
    assert_answers(problem, cold, *oracle(problem))
    if cold.status == "optimal":
        assert "row differences" in presolve(problem, Clock()).removed
        warm = gpuipm.solve(problem, device="cpu", threads=1, presolve=True, warm_start=cold, crossover=True)
        assert warm.iterations < cold.iterations
        assert_optimal_basis(problem, Point(warm.x, warm.y, warm.z), warm.basis)
