"""method="pdhg" gives the answers, proofs and stops of any other method."""

from contextlib import closing

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from gpuipm.devices.cpu.device import CpuDevice, CpuMatrix
from gpuipm.pdhg import norm
from gpuipm.pdhg.model import ScaledModel
from gpuipm.support.clock import Clock
from tests.generated import in_other_units, planted_model, planted_quadratic, tiny_model, with_huge_bounds
from tests.oracle import assert_answers, oracle

PROBLEM, OPTIMUM = planted_model(3)


def solve(problem, **options):
    return gpuipm.solve(problem, **{"method": "pdhg", "presolve": False, "max_iter": 200_000} | options)


def dense_model():
    """Its mixed signs make the scaled norm far less than 1."""
    random = np.random.default_rng(0)
    A, x = random.normal(size=(60, 90)), random.random(90)
    return gpuipm.Problem(c=random.normal(size=90), A=A, row_lower=A @ x, row_upper=A @ x, upper=1)


@pytest.mark.parametrize("presolve", [False, True])
def test_tiny_models_of_every_status_agree_with_highs(presolve):
    statuses = set()
    for seed in range(200):
        problem = tiny_model(seed)
        result = solve(problem, presolve=presolve)
        assert_answers(problem, result, *oracle(problem))
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("seed", range(4))
def test_units_and_huge_bounds_do_not_change_the_optimum(seed):
    problem, optimum = planted_model(seed)
    other = in_other_units(problem, seed)
    for model, value in (problem, optimum), (other, -optimum), (with_huge_bounds(problem), optimum):
        result = solve(model, presolve=seed % 2)
        assert_answers(model, result, "optimal", value)
        assert (result.stats.method, result.stats.factorizations) == ("pdhg", 0)


def test_a_loose_tolerance_takes_fewer_steps():
    loose, tight = solve(PROBLEM, tol=1e-4), solve(PROBLEM)
    assert loose.status == "optimal" and loose.iterations < tight.iterations
    assert max(loose.residuals.primal, loose.residuals.dual, loose.residuals.gap) <= 1e-4


def test_the_default_limit_suits_cheap_steps():
    result = solve(PROBLEM, max_iter=None)
    assert result.status == "optimal" and result.iterations == result.stats.pdhg_iterations > 500


@pytest.mark.parametrize("limit", [0, 1, 77])
def test_the_iteration_limit_is_exact(limit):
    result = solve(PROBLEM, max_iter=limit)
    assert (result.status, result.iterations) == ("iteration_limit", limit)


def test_the_callback_sees_each_check_and_can_stop():
    seen = []
    result = solve(PROBLEM, callback=lambda record: seen.append(record) or record.iteration > 100)
    assert (result.status, [record.iteration for record in seen]) == ("interrupted", [0, 64, 128])
    assert result.history == seen


def test_ctrl_c_in_the_middle_of_a_step_returns_the_best_point(monkeypatch):
    expected, times_then, calls = solve(PROBLEM, max_iter=320), CpuMatrix.times_then, iter(range(330))

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return times_then(*arguments)

    monkeypatch.setattr(CpuMatrix, "times_then", interrupted)
    result = solve(PROBLEM)
    assert result.status == "interrupted" and np.array_equal(result.x, expected.x)


def test_a_time_limit_stops_it():
    assert solve(PROBLEM, tol=1e-300, max_iter=None, time_limit=0.0).status == "time_limit"


def test_a_tolerance_below_rounding_ends_without_a_false_claim():
    assert solve(PROBLEM, tol=1e-30, max_iter=20_000).status in ("inaccurate", "iteration_limit")


@pytest.mark.parametrize("presolve", [False, True])
def test_a_warm_start_saves_steps(presolve):
    rough, cold = solve(PROBLEM, tol=1e-6, presolve=presolve), solve(PROBLEM, presolve=presolve)
    warm = solve(PROBLEM, warm_start=rough, presolve=presolve)
    assert_answers(PROBLEM, warm, "optimal", OPTIMUM)
    assert warm.iterations < 0.6 * cold.iterations
    assert_answers(PROBLEM, solve(PROBLEM, warm_start=rough.x, presolve=presolve), "optimal", OPTIMUM)


def test_a_checkpoint_loses_no_steps(tmp_path):
    whole, path = solve(PROBLEM), tmp_path / "run.ckpt"
    first, rest = solve(PROBLEM, checkpoint=path, max_iter=448), solve(PROBLEM, checkpoint=path)
    assert_answers(PROBLEM, rest, "optimal", OPTIMUM)
    assert first.status == "iteration_limit" and first.iterations + rest.iterations <= whole.iterations + 64
    assert solve(PROBLEM, checkpoint=path).iterations == 0


def test_crossover_gives_a_basis():
    result = solve(PROBLEM, crossover=True, presolve=True)
    assert_answers(PROBLEM, result, "optimal", OPTIMUM)
    assert (result.basis.columns == 1).sum() + (result.basis.rows == 1).sum() == PROBLEM.A.shape[0]


def test_a_quadratic_objective_is_refused_by_name():
    with pytest.raises(gpuipm.OptionError, match="method='pdhg' needs a linear objective"):
        solve(planted_quadratic(0, diagonal=True)[0])


def test_threads_do_not_change_the_bits():
    problem, _ = planted_model(0, m=9000, n=20_000)
    one, two = (solve(problem, max_iter=100, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.x, two.x) and np.array_equal(one.y, two.y)


def test_the_norm_is_estimated_from_below_to_a_percent():
    problem = dense_model()
    with closing(CpuDevice(1)) as device:
        model = ScaledModel(device, problem)
        estimate = norm.estimate_norm(model, Clock())
    rows, columns = model.dual_ray(np.sqrt(model.row_steps)), model.primal_ray(np.sqrt(model.column_steps))
    exact = np.linalg.norm((sp.diags_array(rows) @ problem.A @ sp.diags_array(columns)).toarray(), 2)
    assert 0.99 * exact < estimate <= exact * (1 + 1e-9) < 0.5


def test_a_norm_that_was_underestimated_is_corrected(monkeypatch):
    estimate, problem = norm.estimate_norm, dense_model()
    monkeypatch.setattr(norm, "estimate_norm", lambda *arguments: 0.9 * estimate(*arguments))
    assert_answers(problem, solve(problem), *oracle(problem))
