"""Presolve inside the solver, whose interior points are not exactly complementary."""

from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from gpuipm.presolve import presolve
from gpuipm.problem import Problem
from gpuipm.result import Point
from gpuipm.support.clock import Clock
from gpuipm.verification import residuals as verify
from tests.oracle import assert_optimal, assert_proves_infeasible, assert_proves_unbounded, oracle
from tests.presolve.checks import assert_optimal_basis, solved
from tests.presolve.planted import PLANTS, planted_model


def check_solve(problem):
    result, (status, objective) = (
        gpuipm.solve(problem, device="cpu", threads=1, presolve=True),
        oracle(problem),
    )
    assert result.status == status
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
        assert_optimal(problem, result.x, result.y, result.z)
    elif status == "infeasible":
        assert_proves_infeasible(problem, result.dual_ray)
    else:
        assert_proves_unbounded(problem, result.primal_ray)
    return result


@pytest.mark.parametrize("maximize", [False, True])
def test_planted_models_in_both_senses(maximize):
    seen = Counter()
    for seed in range(100):
        problem = planted_model(seed, list(PLANTS.values()))
        if maximize:
            problem.c, problem.maximize = -problem.c, True
        seen[str(check_solve(problem).status)] += 1
    assert set(seen) == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_a_tall_model_is_solved_as_its_dual(status):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(1200, 8))
    if status == "unbounded":
        A *= np.sign(A.sum(axis=1, keepdims=True))
    limit = -1.0 if status == "infeasible" else 1.0
    problem = Problem(c=np.ones(8), A=sp.csc_array(A), row_lower=None, row_upper=limit, lower=None, upper=9)
    assert presolve(problem, Clock()).dualized
    assert check_solve(problem).status == status
    if status == "optimal":
        result = gpuipm.solve(problem, device="cpu", threads=1, crossover=True)
        assert result.stats.rows == 8 and result.basis is not None
        assert_optimal(problem, result.x, result.y, result.z)


@pytest.mark.parametrize("name", ["bore3d", "capri", "etamacro", "finnis", "recipe", "scorpion", "vtp-base"])
def test_public_models_come_back_verified(public_models, name):
    problem = gpuipm.read(public_models / "netlib" / f"{name}.mps.gz")
    presolved = presolve(problem, Clock(), needs_basis=True)
    assert sum(presolved.problem.A.shape) < 0.85 * sum(problem.A.shape)
    result = gpuipm.solve(presolved.problem, device="cpu", threads=1, presolve=False, tol=1e-9)
    interior = presolved.restore_point(Point(result.x, result.y, result.z))
    assert verify.overall_error(verify.measure(problem, interior)) <= 1e-8
    reduction, _ = presolved.for_crossover(Point(result.x, result.y, result.z))
    assert_optimal_basis(problem, *reduction.restore_basis(*solved(reduction.problem)))


def test_a_restored_optimum_is_carried_forward_to_itself():
    removed = set()
    for seed in range(60):
        presolved = presolve(planted_model(seed, list(PLANTS.values())), Clock())
        if (
            presolved.has_ray
            or (result := gpuipm.solve(presolved.problem, crossover=True)).status != "optimal"
        ):
            continue
        point = Point(result.x, result.y, result.z)
        (again,) = presolved.reduced_points(presolved.restore_point(point), None)
        assert np.concatenate(again) == pytest.approx(np.concatenate(point), abs=1e-7)
        removed |= set(presolved.removed)
    assert removed >= {
        "singleton rows",
        "doubleton equations",
        "duplicate columns",
        "duplicate rows",
        "sparsify",
    }


def test_a_small_lp_is_searched_only_on_request():
    A = [[1, 2, 3], [2, 4, 6], [3, 1, 1], [0, 0, 1]]
    problem = Problem(c=[1, 1, 1], A=A, row_lower=[1, 3, 1, 0.1], row_upper=None, upper=9)
    quick, thorough = gpuipm.solve(problem), gpuipm.solve(problem, presolve=True)
    assert (quick.stats.rows, thorough.stats.rows) == (3, 2)
    assert quick.objective == pytest.approx(thorough.objective)
    assert gpuipm.solve(problem, method="mehrotra").stats.rows == 2
