"""The start of a large LP from a few steps of PDHG."""

import numpy as np
import pytest

import gpuipm
from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.ipm import first_order_start
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.ipm.stopping import Stalled
from gpuipm.pdhg import costs
from gpuipm.pipeline import attempt, interior_point
from gpuipm.result import Point
from tests.generated import in_other_units, planted_model, tiny_model, with_huge_bounds
from tests.oracle import assert_answers, oracle

MEHROTRA = "Starting again from Mehrotra's point."


@pytest.fixture
def at_any_size(monkeypatch):
    monkeypatch.setattr(interior_point, "PDHG_START_ENTRIES", 0)


def test_a_large_lp_needs_no_factorisation_to_start():
    problem, optimum = planted_model(0, m=1500, n=4000)
    result = gpuipm.solve(problem, presolve=False)
    assert_answers(problem, result, "optimal", optimum)
    assert result.stats.factorizations == result.iterations
    small = gpuipm.solve(planted_model(0)[0], presolve=False)
    assert small.stats.factorizations == small.iterations + 1


def test_the_shifts_are_multiples_of_the_means_plus_the_residuals():
    problem = gpuipm.Problem(c=[1, 1], A=[[1, -1]], row_lower=1, row_upper=1)
    model = DeviceModel(CpuDevice(1), StandardForm(problem, geometric_scaling=True))
    point, given = Vectors(model), Point(np.array([4.0, 0.0]), np.array([3.0]), np.zeros(2))
    first_order_start.set_first_order_point(point, model, given, lambda: None)
    # The row is off by 3. The reduced costs are -2, which no bound can take, and 4.
    s_shift, z_shift = 0.3 * 0.5 * 2 + 3, 0.3 * 2.5 * 2 + np.sqrt(2)
    assert point.s[:2] == pytest.approx([4 + s_shift, s_shift])
    assert point.z[:2] == pytest.approx([z_shift, 4 + z_shift])


def test_every_status_is_proved(at_any_size):
    for seed in range(150):
        problem = tiny_model(seed)
        assert_answers(problem, gpuipm.solve(problem, presolve=False), *oracle(problem))


@pytest.mark.parametrize("seed", range(3))
def test_units_and_huge_bounds_do_not_slow_it(at_any_size, seed):
    problem, optimum = planted_model(seed, m=100, n=200)
    plain = gpuipm.solve(problem, presolve=False)
    for changed, value in (in_other_units(problem, seed), -optimum), (with_huge_bounds(problem), optimum):
        result = gpuipm.solve(changed, presolve=False)
        assert_answers(changed, result, "optimal", value)
        assert result.iterations <= plain.iterations + 4


def test_the_gpu_starts_from_the_same_point(at_any_size, cuda_library):
    problem, optimum = planted_model(1, m=12, n=20)
    cpu, gpu = (gpuipm.solve(problem, presolve=False, device=on, fallback=False) for on in ("cpu", "cuda"))
    assert_answers(problem, gpu, "optimal", optimum)
    assert gpu.history[0].mu == pytest.approx(cpu.history[0].mu)
    assert gpu.history[0].dual_objective == pytest.approx(cpu.history[0].dual_objective)


def test_a_start_that_jams_gives_way_to_mehrotras(at_any_size, monkeypatch, capsys):
    monkeypatch.setattr("gpuipm.ipm.progress.JAMMED_STEP", 2.0)
    problem, optimum = planted_model(2)
    assert_answers(problem, gpuipm.solve(problem, verbose=True), "optimal", optimum)
    assert f"3 steps in a row were short. {MEHROTRA}" in capsys.readouterr().out


def test_recovery_comes_to_mehrotras_start_too(at_any_size, monkeypatch, capsys):
    iterate = attempt.iterate

    def only_plainly(model, system, settings, *rest):
        if settings != attempt.Settings():
            raise Stalled("it was made to", 1.0)
        iterate(model, system, settings, *rest)

    monkeypatch.setattr(attempt, "iterate", only_plainly)
    problem, optimum = planted_model(2)
    result = gpuipm.solve(problem, method="predictor-corrector", verbose=True)
    assert_answers(problem, result, "optimal", optimum)
    assert MEHROTRA in capsys.readouterr().out


def test_the_point_of_a_trial_that_gave_way_is_used(at_any_size, monkeypatch):
    monkeypatch.setattr(costs, "steps_in", lambda *_: 1000)
    monkeypatch.setattr(costs, "LEAST_TRIAL_SECONDS", 0.0)
    monkeypatch.setattr(costs, "LEAST_TRIAL_STEPS", 0)
    monkeypatch.delattr(first_order_start, "_take_steps")
    problem, optimum = planted_model(3, m=60, n=100, per_column=5)
    result = gpuipm.solve(problem)
    assert_answers(problem, result, "optimal", optimum)
    assert "PDHG gave way" in result.stats.method_reason
