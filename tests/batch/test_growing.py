"""Solver.add_rows and add_columns."""

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from tests.batch.test_re_solving import boxed
from tests.generated import planted_model, planted_quadratic, tiny_model
from tests.oracle import assert_answers, oracle


def small(**names):
    return gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=4, row_upper=4, **names)


def grow(solver, rng, step):
    m, n = solver.problem.A.shape
    count = rng.integers(1, 3)
    lower = np.where(rng.random(count) < 0.3, -np.inf, rng.integers(-3, 2, count))
    upper = np.where(rng.random(count) < 0.3, np.inf, rng.integers(1, 4, count))
    if step % 2:
        solver.add_rows(rng.integers(-2, 3, (count, n)), lower, upper)
    else:
        solver.add_columns(rng.integers(-3, 4, count), rng.integers(-2, 3, (m, count)), lower, upper)


@pytest.mark.parametrize(
    "options", [{}, {"presolve": False}, {"crossover": True}, {"method": "simplex"}], ids=str
)
@pytest.mark.parametrize("seed", range(12))
def test_each_answer_is_that_of_the_grown_model(seed, options):
    rng = np.random.default_rng(seed)
    problem = tiny_model(seed) if seed % 3 == 0 else boxed(planted_model(seed, 6, 10)[0])
    problem.maximize = seed % 2 == 1
    with gpuipm.Solver(problem, threads=1, **options) as solver:
        solver.solve()
        for step in range(seed, seed + 3):
            grow(solver, rng, step)
            assert_answers(solver.problem, solver.solve(), *oracle(solver.problem))


@pytest.mark.parametrize("maximize", [False, True])
def test_a_cut_and_a_column_take_fewer_iterations_than_a_cold_solve(maximize):
    problem = boxed(planted_model(1, 100, 160)[0])
    problem.maximize, problem.c = maximize, -problem.c if maximize else problem.c
    solver = gpuipm.Solver(problem, threads=1)
    first = solver.solve()
    cut = 1.0 * (np.arange(160) < 9)
    solver.add_rows(cut, None, cut @ first.x - 0.1)
    solver.add_columns(1 if maximize else -1, solver.problem.A[:, [0]], upper=0.1)
    warm, again, cold = solver.solve(), solver.solve(warm_start=first), solver.solve(warm_start=False)
    assert_answers(solver.problem, warm, *oracle(solver.problem))
    assert warm.iterations == again.iterations < cold.iterations


def test_the_model_gets_what_was_added():
    solver = gpuipm.Solver(small(Q=[[2, 1], [1, 2]], col_names=["a", "C3"]))
    solver.add_rows(sp.coo_array([[0, 3], [4, 0]]), [None, 1], 1e30, names=["cut", "R0"])
    solver.add_columns([5, 6], [[1, 0], [0, 2], [3, 0]], lower=None, upper=[7, 8])
    solver.add_rows([], [], [])
    solver.add_columns([], [])
    p = solver.problem
    assert p.A.toarray().tolist() == [[1, 2, 1, 0], [0, 3, 0, 2], [4, 0, 3, 0]]
    assert p.Q.toarray().tolist() == [[2, 1, 0, 0], [1, 2, 0, 0], [0] * 4, [0] * 4]
    assert (p.row_lower.tolist(), p.row_upper.tolist()) == ([4, -np.inf, 1], [4, np.inf, np.inf])
    assert (p.c.tolist(), p.lower[2:].tolist(), p.upper[2:].tolist()) == ([1, 1, 5, 6], [-np.inf] * 2, [7, 8])
    assert (p.row_names, p.col_names) == (["R0_1", "cut", "R0"], ["a", "C3", "C2", "C3_1"])


def test_a_model_grows_from_nothing():
    solver = gpuipm.Solver(gpuipm.Problem(c=[], A=[], row_lower=[], row_upper=[]), crossover=True)
    assert solver.solve().objective == 0
    solver.add_rows(np.zeros((1, 0)), 4, None)
    assert solver.solve().status == "infeasible"
    solver.add_columns([1, 1], [[1, 2]])
    assert solver.solve().x.tolist() == [0, 2]


def test_a_quadratic_model_grows():
    solver = gpuipm.Solver(boxed(planted_quadratic(1, diagonal=False)[0]), threads=1)
    first = solver.solve()
    solver.add_columns(-1, solver.problem.A[:, [0]], upper=1)
    solver.add_rows(np.ones(len(first.x) + 1), None, first.x.sum())
    assert_answers(solver.problem, solver.solve(), "optimal", gpuipm.solve(solver.problem).objective)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        ("add_rows", ([[1, 2, 3]], 0, 1), "A has 3 columns, but the model has 2"),
        ("add_rows", ([[1, np.nan]], 0, 1), r"A\[0, 1\] is nan"),
        ("add_rows", ([[1, 2]], [0, 0], 1), "row_lower has 2 entries, but A has 1 rows"),
        ("add_rows", ([[1, 2]], 0, 1, "cut"), "names must be a list"),
        ("add_rows", (1, 0, 1), "two dimensions"),
        ("add_columns", (1, [1, 2]), "A has 2 rows, but the model has 1"),
        ("add_columns", ([1, np.inf], [[1, 2]]), r"c\[1\] is inf"),
        ("add_columns", (1, [[1]], 0, -np.inf), r"upper\[0\] is -inf"),
    ],
)
def test_a_refused_addition_changes_nothing(call, arguments, message):
    solver = gpuipm.Solver(small())
    with pytest.raises(gpuipm.ModelError, match=message):
        getattr(solver, call)(*arguments)
    assert solver.solve().x == pytest.approx([0, 2], abs=1e-6)


def test_only_a_start_of_an_earlier_size_is_extended():
    solver = gpuipm.Solver(small(), method="simplex")
    basis = solver.solve().basis
    solver.add_rows([1, 1], None, 9)
    assert solver.solve(warm_start=basis).iterations == 0
    with pytest.raises(gpuipm.OptionError, match="1 rows and 1 columns, but the model has 2 and 2"):
        solver.solve(warm_start=gpuipm.solve([[1]], [1], [1]))
