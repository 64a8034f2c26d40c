"""solve(crossover=True), as a user calls it."""

import copy
import logging
import re

import numpy as np
import pytest

import gpuipm
from gpuipm.crossover import CrossoverFailure
from gpuipm.crossover.simplex import Verdict, optimise
from gpuipm.crossover.tableau import Tableau
from gpuipm.pipeline import vertex
from gpuipm.pipeline.solution import Verifier
from gpuipm.support.clock import Clock, OutOfTime
from tests.analysis.checks import is_optimal_basis
from tests.crossover.models import assignment, degenerate
from tests.oracle import assert_optimal


def assert_optimal_vertex(problem, result):
    assert result.status == "optimal" and result.basis is not None, result.message
    assert_optimal(problem, result.x, result.y, result.z, tol=1e-8)
    columns, rows = result.basis.columns, result.basis.rows
    assert columns.dtype == rows.dtype == np.int8
    assert np.count_nonzero(np.r_[columns, rows] == 1) == len(rows)
    places = np.select(
        [columns == 0, columns == 2, columns == 3], [problem.lower, problem.upper, 0], result.x
    )
    assert np.array_equal(result.x, places)
    assert not result.z[columns == 1].any() and not result.y[rows == 1].any()
    assert is_optimal_basis(problem, result.basis)


@pytest.mark.parametrize("presolve", [True, False])
def test_degenerate_models_end_at_an_optimal_vertex(presolve):
    for seed in range(40):
        problem = degenerate(seed, size=(6, 15, 70)[seed % 3])
        assert_optimal_vertex(problem, gpuipm.solve(problem, crossover=True, presolve=presolve, threads=1))


def test_the_pushes_alone_turn_a_fractional_assignment_into_a_whole_one(caplog):
    problem = assignment(25)
    assert gpuipm.solve(problem).x.max() < 0.9
    with caplog.at_level(logging.INFO, "gpuipm"):
        result = gpuipm.solve(problem, crossover=True)
    assert_optimal_vertex(problem, result)
    assert set(result.x) == {0, 1}
    assert set(re.findall(r"clean-up.*: (\d+) pivots", caplog.text)) == {"0"}
    assert result.stats.seconds["crossover"] > 0


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("m", "n"), [(0, 0), (0, 2), (2, 0), (2, 2)])
def test_models_with_no_entries(m, n, presolve):
    problem = gpuipm.Problem(c=-np.ones(n), A=np.zeros((m, n)), row_lower=-1, row_upper=1, upper=3)
    basis = gpuipm.solve(problem, crossover=True, presolve=presolve).basis
    assert basis.columns.tolist() == [2] * n and basis.rows.tolist() == [1] * m


def test_a_rough_interior_point_still_gives_an_exact_vertex():
    problem = degenerate(7, size=80)
    assert_optimal_vertex(problem, gpuipm.solve(problem, crossover=True, tol=1e-2, presolve=False))


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        (CrossoverFailure("it is singular"), "failed: it is singular"),
        (OutOfTime(), "time limit"),
        (KeyboardInterrupt(), "interrupted"),
        (MemoryError(), "out of memory"),
        (None, "optimal only to"),
    ],
)
def test_trouble_keeps_the_interior_solution(monkeypatch, trouble, cause):
    def optimise(tableau):
        if trouble is not None:
            raise copy.copy(trouble)  # The parameter would keep its traceback, and so the tableau, alive.
        return Verdict(gpuipm.Status.OPTIMAL)  # with no basic solution computed

    monkeypatch.setattr(vertex, "optimise", optimise)
    problem = assignment(6)
    result = gpuipm.solve(problem, crossover=True)
    assert result.status == "optimal" and result.basis is None and cause in result.message
    assert_optimal(problem, result.x, result.y, result.z)


@pytest.mark.parametrize("name", ["degen3", "greenbea", "perold", "pilot4", "scsd8"])
def test_public_models(public_models, name):
    problem = gpuipm.read(public_models / "netlib" / f"{name}.mps.gz")
    assert_optimal_vertex(problem, gpuipm.solve(problem, crossover=True, threads=1))


def test_rounding_in_a_reduced_cost_is_not_multiplied_by_a_huge_bound():
    problem = gpuipm.Problem(c=[0.1 + 0.2, 0.3], A=[[1, 1]], row_lower=1, row_upper=1, upper=1e13)
    tableau = Tableau(problem, Clock())
    tableau.load(gpuipm.Basis(np.array([1, 0]), np.array([0])))
    verifier, verdict = Verifier(problem, 1e-8), optimise(tableau)
    assert not verifier.check_point(tableau.point()).is_optimal
    found = vertex.check_tableau(verifier, tableau, verdict)
    assert found.is_conclusive and found.basis.columns.tolist() == [1, 0]


def with_faint_partition(seed, m=60, n=150):
    """Return a model and its only optimum, where some values and reduced costs are near the root of tol."""
    rng = np.random.default_rng(seed)
    A, sizes = rng.normal(size=(m, n)), 10 ** rng.uniform(-5, 1, n)
    x, z = sizes * (np.arange(n) < m), sizes * (np.arange(n) >= m)
    return gpuipm.Problem(c=A.T @ rng.normal(size=m) + z, A=A, row_lower=A @ x, row_upper=A @ x), x


@pytest.mark.parametrize("seed", range(4))
def test_the_iterations_go_on_until_no_pivot_is_needed_to_correct_the_partition(seed, caplog):
    problem, x = with_faint_partition(seed)
    with caplog.at_level(logging.INFO, "gpuipm"):
        result = gpuipm.solve(problem, crossover=True)
    assert np.array_equal(result.basis.columns == 1, x > 0)
    assert set(re.findall(r"(\d+) pivots", caplog.text)) == {"0"}


def test_a_limit_met_after_the_optimum_still_leaves_a_basis():
    problem, _ = with_faint_partition(0)
    needed = gpuipm.solve(problem).iterations
    assert gpuipm.solve(problem, crossover=True).iterations > needed
    for limit in {"max_iter": needed}, {"callback": lambda record: record.iteration >= needed}:
        result = gpuipm.solve(problem, crossover=True, **limit)
        assert result.iterations == needed
        assert_optimal_vertex(problem, result)


def test_ctrl_c_between_the_optimum_and_crossover_says_why_there_is_no_basis():
    problem, _ = with_faint_partition(0)
    needed = gpuipm.solve(problem).iterations

    def interrupt(record):
        if record.iteration > needed:
            raise KeyboardInterrupt

    result = gpuipm.solve(problem, crossover=True, callback=interrupt)
    assert result.status == "optimal" and result.basis is None
    assert "Interrupted. This is the interior solution, with no basis." in result.message
