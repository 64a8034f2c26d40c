"""When method="auto" turns to PDHG, and when it leaves it again."""

import math

import pytest

import gpuipm
from gpuipm.newton.outlook import Outlook
from gpuipm.pdhg import costs
from gpuipm.pdhg.trial import FIRST_SHARE, Trial
from tests.generated import planted_model, planted_quadratic
from tests.oracle import assert_answers

PROBLEM, OPTIMUM = planted_model(3, m=60, n=100, per_column=5)


@pytest.fixture
def no_room(monkeypatch):
    def refuse(entries):
        raise gpuipm.InsufficientMemoryError("no room")

    monkeypatch.setattr(Outlook, "fits", lambda *_: False)
    monkeypatch.setattr("gpuipm.devices.cpu.device._require_room", refuse)


def price_factors_at(steps, monkeypatch):
    monkeypatch.setattr(costs, "steps_in", lambda *_: steps)
    monkeypatch.setattr(costs, "LEAST_TRIAL_SECONDS", 0.0)


def test_a_cheap_factor_gets_no_trial():
    stats = gpuipm.solve(PROBLEM).stats
    assert (stats.method, stats.pdhg_iterations) == ("interior-point", 0)


def test_it_takes_the_place_of_a_factor_that_does_not_fit(no_room, capsys):
    result = gpuipm.solve(PROBLEM, verbose=True)
    assert_answers(PROBLEM, result, "optimal", OPTIMUM)
    assert result.stats.method == "pdhg" and "does not fit" in result.stats.method_reason
    assert result.iterations == len(result.history) - 1 < result.stats.pdhg_iterations
    assert f"Method: PDHG ({result.stats.method_reason})" in capsys.readouterr().out


@pytest.mark.parametrize(
    "options", [{"linear_solver": "pcg"}, {"preconditioner": "diagonal"}, {"method": "predictor-corrector"}]
)
def test_what_is_asked_for_by_name_is_kept(no_room, options):
    stats = gpuipm.solve(PROBLEM, max_iter=2, **options).stats
    assert (stats.method, stats.linear_solver, stats.pdhg_iterations) == ("interior-point", "pcg", 0)


def test_a_quadratic_model_keeps_conjugate_gradients(no_room):
    stats = gpuipm.solve(planted_quadratic(0, diagonal=True)[0], max_iter=2).stats
    assert (stats.linear_solver, stats.pdhg_iterations) == ("pcg", 0)


def test_a_trial_that_converges_needs_no_factor(monkeypatch):
    price_factors_at(1e6, monkeypatch)
    result = gpuipm.solve(PROBLEM)
    assert_answers(PROBLEM, result, "optimal", OPTIMUM)
    assert (result.stats.method, result.stats.factorizations) == ("pdhg", 0)
    assert gpuipm.solve(PROBLEM, crossover=True).stats.pdhg_iterations == 0
    assert gpuipm.solve(PROBLEM, max_iter=30).stats.pdhg_iterations == 0


def test_a_trial_that_is_too_slow_gives_way(monkeypatch, tmp_path):
    plain = gpuipm.solve(PROBLEM)
    price_factors_at(1000, monkeypatch)
    monkeypatch.setattr(costs, "LEAST_TRIAL_STEPS", 0)
    result = gpuipm.solve(PROBLEM, checkpoint=tmp_path)
    assert (result.stats.method, result.objective) == ("interior-point", plain.objective)
    assert "PDHG gave way" in result.stats.method_reason and 0 < result.stats.pdhg_iterations < 250
    assert gpuipm.solve(PROBLEM, checkpoint=tmp_path).stats.pdhg_iterations == 0


@pytest.fixture
def hopeless(monkeypatch):
    monkeypatch.setattr(costs, "hopeless_flops", lambda _: 1.0)


def test_planning_pauses_for_a_trial_once_the_factor_is_known_to_be_very_dear(hopeless):
    result = gpuipm.solve(PROBLEM)
    assert_answers(PROBLEM, result, "optimal", OPTIMUM)
    assert "would take over" in result.stats.method_reason and result.stats.ordering == "none"


def test_planning_goes_on_after_that_trial_has_failed(hopeless, monkeypatch):
    monkeypatch.setattr(costs, "UNPLANNED_RIVAL_STEPS", 1000)
    result = gpuipm.solve(PROBLEM)
    assert_answers(PROBLEM, result, "optimal", OPTIMUM)
    assert result.stats.method == "interior-point" and result.stats.pdhg_iterations > 0


def test_a_factor_far_beyond_the_memory_is_never_ordered_to_the_end(monkeypatch):
    monkeypatch.setattr("gpuipm.newton.direct.planning.SURELY_FITS_ROWS", 10)
    monkeypatch.setattr("gpuipm.devices.host.free_memory", lambda: 1000.0)
    assert "does not fit" in gpuipm.solve(PROBLEM).stats.method_reason
    with pytest.raises(gpuipm.InsufficientMemoryError, match=r"needs more than the 0\.00 GiB"):
        gpuipm.solve(PROBLEM, linear_solver="cholesky")


def steps_of_trial(error_after, rival_steps=100_000):
    trial = Trial(rival_steps, 1e-8)
    for steps in range(0, 10 * rival_steps, 64):
        trial.review(steps, error_after(steps))
        if trial.is_over or error_after(steps) <= 1e-8:
            return steps, trial.is_over
    raise AssertionError("the trial never ended")


def test_a_trial_goes_on_only_while_it_promises_to_win():
    steps, is_over = steps_of_trial(lambda steps: 1 / math.sqrt(1 + steps) ** 0.5)
    assert is_over and steps == pytest.approx(FIRST_SHARE * 100_000, rel=0.05)
    assert steps_of_trial(lambda steps: 10 ** (-steps / 2500)) == (20_032, False)
    steps, is_over = steps_of_trial(lambda steps: max(10 ** (-steps / 2500), 1e-3))
    assert is_over and steps < 25_000
