"""Starts from a plain x, from a result at a limit, and from a basis."""

import numpy as np
import pytest

import gpuipm
from gpuipm.pipeline import earlier_basis
from tests.batch.test_re_solving import boxed, nudged
from tests.generated import planted_model, planted_quadratic
from tests.oracle import assert_answers, oracle
from tests.support.test_foreign import OnlyDlpack


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_an_optimal_x_saves_iterations(is_quadratic, presolve):
    problem = planted_quadratic(1, diagonal=False)[0] if is_quadratic else planted_model(1, 100, 160)[0]
    cold = gpuipm.solve(problem, presolve=presolve, threads=1)
    warm = gpuipm.solve(problem, warm_start=cold.x, presolve=presolve, threads=1)
    assert_answers(problem, warm, "optimal", cold.objective)
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize("size", [0, 1, 1e4, 1e300])
def test_a_poor_x_costs_little(size):
    problem, optimum = planted_model(2)
    x = size * np.random.default_rng(0).normal(size=70)
    result = gpuipm.solve(problem, warm_start=x, threads=1)
    assert_answers(problem, result, "optimal", optimum)
    assert result.iterations <= gpuipm.solve(problem, threads=1).iterations + 8


@pytest.mark.parametrize(
    "x", [[1, 3, 0], [[1], [3], [0]], OnlyDlpack([1, 3, 0])], ids=["list", "column", "DLPack"]
)
def test_a_solver_extends_an_x_of_any_kind(x):
    problem = gpuipm.Problem(c=[2, 1, 2], A=[[1, 1, 0], [0, 1, 1]], row_lower=[4, 3], row_upper=[4, 3])
    solver = gpuipm.Solver(problem, max_iter=0)
    solver.add_columns(1, [1, 1], lower=-2, upper=-1)
    assert solver.solve(warm_start=x).x.tolist() == [1, 3, 0, -1]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1], "warm_start has 1 entries, but the model has 2 columns"),
        ([1, np.nan], r"warm_start\[1\] is nan"),
        ([1, "a"], r"warm_start\[1\] is 'a'"),
        (np.ones((2, 2)), r"must be a vector, but its shape is \(2, 2\)"),
        (True, "a vector x"),
    ],
)
def test_a_bad_x_is_named(x, message):
    with pytest.raises(gpuipm.OptionError, match=message):
        gpuipm.solve([[1, 2]], [4], [1, 1], warm_start=x)


def test_the_simplex_method_says_that_it_cannot_use_an_x():
    result = gpuipm.solve([[1, 2]], [4], [1, 1], method="simplex", warm_start=[0, 2])
    assert result.status == "optimal" and "has no basis" in result.message


@pytest.mark.parametrize("limit", [{"max_iter": 0}, {"time_limit": 0}], ids=str)
@pytest.mark.parametrize("maximize", [False, True])
def test_a_limit_does_not_lose_the_start(limit, maximize):
    problem = boxed(planted_model(0)[0])
    problem.maximize = maximize
    first = gpuipm.solve(problem, threads=1)
    assert gpuipm.solve(problem, warm_start=first, **limit).status == "optimal"
    problem.c = nudged(problem.c)
    result = gpuipm.solve(problem, warm_start=first, **limit)
    assert result.status.endswith("_limit")
    assert result.x == pytest.approx(first.x, abs=1e-7) and result.y == pytest.approx(first.y)


def solver_after_a_change(**options):
    solver = gpuipm.Solver(boxed(planted_model(0, 100, 160)[0]), threads=1, crossover=True, **options)
    solver.solve()
    solver.update(c=nudged(solver.problem.c, 0.3))
    return solver


def test_a_solver_that_has_a_basis_pivots():
    solver = solver_after_a_change()
    result = solver.solve()
    assert_answers(solver.problem, result, *oracle(solver.problem))
    assert result.iterations == 0 < result.stats.crossover_iterations and result.basis is not None
    assert solver.solve().stats.crossover_iterations == 0


def test_a_method_that_is_named_is_used():
    assert solver_after_a_change(method="predictor-corrector").solve().iterations > 0


def test_pivoting_gives_way_when_it_takes_too_long(monkeypatch, caplog):
    monkeypatch.setattr(earlier_basis, "FIRST_PIVOTS", 2)
    monkeypatch.setattr(earlier_basis, "_work_of_iterating", lambda *_: 1.0)
    solver = solver_after_a_change()
    with caplog.at_level("INFO", "gpuipm"):
        result = solver.solve()
    assert_answers(solver.problem, result, *oracle(solver.problem))
    assert result.iterations > 0 and result.basis is not None and "2 pivots, with no proof" in caplog.text
    tried = []
    for seed in range(1, 6):
        solver.update(c=nudged(solver.problem.c, 0.3, seed))
        tried.append("simplex" in solver.solve().stats.seconds)
    assert tried == [False, True, False, False, True]
