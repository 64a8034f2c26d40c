import pickle

import numpy as np
import pytest

import gpuipm
from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.newton import chooser
from tests.generated import planted_model, planted_quadratic, tiny_model
from tests.oracle import assert_answers, oracle


def boxed(problem):
    """Bounded, so that it has an optimum whatever its costs."""
    problem.lower, problem.upper = np.maximum(problem.lower, -9), np.minimum(problem.upper, 9)
    return problem


def nudged(values, share=0.01, seed=0):
    return values * np.random.default_rng(seed).uniform(1 - share, 1 + share, len(values))


def counted(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: (calls.append(1), function(*given))[1])
    return calls


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("maximize", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_warm_start_saves_iterations(seed, maximize, presolve):
    problem = boxed(planted_model(seed, 100, 160)[0])
    problem.maximize = maximize
    first = pickle.loads(pickle.dumps(gpuipm.solve(problem, presolve=presolve, threads=1)))
    problem.c = nudged(problem.c)
    warm, cold = (
        gpuipm.solve(problem, warm_start=start, presolve=presolve, threads=1) for start in (first, None)
    )
    assert_answers(problem, warm, *oracle(problem))
    assert warm.iterations < cold.iterations


def test_a_quadratic_model_starts_warm_and_takes_a_new_q():
    problem, _ = planted_quadratic(1, diagonal=False)
    solver = gpuipm.Solver(boxed(problem), threads=1)
    solver.solve()
    solver.update(Q=1.02 * problem.Q)
    warm, cold = solver.solve(), gpuipm.solve(solver.problem, threads=1)
    assert_answers(solver.problem, warm, "optimal", cold.objective)
    assert warm.iterations < cold.iterations


def test_a_model_that_is_solved_as_its_dual_starts_warm():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(1200, 8))
    solver = gpuipm.Solver(
        gpuipm.Problem(c=A[0], A=A, row_lower=None, row_upper=1, lower=-5, upper=5), threads=1
    )
    cold = solver.solve()
    solver.update(c=nudged(A[0]))
    warm = solver.solve()
    assert_answers(solver.problem, warm, *oracle(solver.problem))
    assert warm.stats.rows == 8 and warm.iterations < cold.iterations


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_no_earlier_solve_changes_a_status(seed, presolve):
    problem, rng = tiny_model(seed), np.random.default_rng(seed)
    m, n = problem.A.shape
    with gpuipm.Solver(problem, presolve=presolve, threads=1) as solver:
        for _ in range(3):
            assert_answers(solver.problem, solver.solve(), *oracle(solver.problem))
            shift = rng.integers(-1, 2, m)
            solver.update(
                c=rng.integers(-3, 4, n),
                row_lower=problem.row_lower + shift,
                row_upper=problem.row_upper + shift,
                upper=np.where(rng.random(n) < 0.5, np.inf, np.maximum(problem.lower, 0) + 2),
            )


@pytest.mark.parametrize("size", [1e3, 1e12, 1e300, np.nan])
def test_a_useless_start_costs_little(size):
    problem, optimum = planted_model(2)
    start = gpuipm.solve(problem, threads=1)
    start.x, start.y, start.z = -size * start.x, -size * start.y, size * start.z
    result = gpuipm.solve(problem, warm_start=start, presolve=False, threads=1)
    assert_answers(problem, result, "optimal", optimum)
    assert result.iterations <= start.iterations + 8


@pytest.mark.parametrize("presolve", [True, False])
def test_analysis_is_kept_while_it_is_valid(monkeypatch, presolve):
    plans, factors = (
        counted(monkeypatch, chooser, "plan_factorisation"),
        counted(monkeypatch, CpuDevice, "factor"),
    )
    rng = np.random.default_rng(0)
    A = rng.uniform(1, 2, (10, 30)) * rng.choice([-1, 1], (10, 30))
    problem = gpuipm.Problem(c=rng.normal(size=30), A=A, row_lower=1, row_upper=1, upper=5)
    solver = gpuipm.Solver(problem, presolve=presolve, threads=1)
    for change, counts in (
        ({}, (1, 1)),
        ({"c": nudged(problem.c), "row_lower": 1.1, "row_upper": 1.1}, (1, 1)),
        ({"A": A * nudged(np.ones(30))}, (1, 2)),
        ({"A": A * (np.abs(A) > 1.2)}, (2, 3)),
    ):
        solver.update(**change)
        assert_answers(solver.problem, solver.solve(), *oracle(solver.problem))
        assert (len(plans), len(factors)) == counts


def test_a_cold_solve_is_that_of_solve_even_after_close():
    problem, _ = planted_model(3)
    solver, expected = gpuipm.Solver(problem, threads=1), gpuipm.solve(problem, threads=1)
    problem.A.data[:] = 1.0  # the solver has its own copy
    solver.solve().x[:] = np.nan
    assert solver.solve().iterations < expected.iterations
    assert np.array_equal(solver.solve(warm_start=False).x, expected.x)
    solver.close()
    assert np.array_equal(solver.solve(warm_start=False).x, expected.x)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"upper": [1, 2]}, "upper has 2 entries"),
        ({"b": 1}, "cannot change 'b'"),
        ({"A": [[1]]}, "A has shape"),
    ],
)
def test_a_refused_update_changes_nothing(change, message):
    problem, optimum = planted_model(0)
    solver = gpuipm.Solver(problem, threads=1)
    with pytest.raises(gpuipm.ModelError, match=message):
        solver.update(c=0, **change)
    assert solver.solve().objective == pytest.approx(optimum)


def test_a_start_must_be_a_result_of_the_same_size():
    problem, _ = planted_model(0)
    with pytest.raises(gpuipm.OptionError, match="Result of an earlier solve"):
        gpuipm.solve(problem, warm_start="last")
    with pytest.raises(gpuipm.OptionError, match="1 rows and 1 columns, but the model has 40 and 70"):
        gpuipm.solve(problem, warm_start=gpuipm.solve([[1]], [1], [1]))
