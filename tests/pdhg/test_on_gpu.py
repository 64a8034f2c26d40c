"""Whole PDHG solves with device="cuda"."""

import pytest

import gpuipm
from gpuipm.pdhg import norm
from gpuipm.pdhg.steps import BLOCK
from tests.generated import planted_model, tiny_model
from tests.oracle import assert_answers, oracle
from tests.simulated_gpu.fixtures import install_libraries


def solve(problem, **options):
    return gpuipm.solve(problem, method="pdhg", device="cuda", presolve=False, fallback=False, **options)


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_every_status_is_proved(cuda_library, status):
    problems = (tiny_model(seed) for seed in range(100))
    problem = next(p for p in problems if p.A.nnz > 8 and oracle(p)[0] == status)
    result = solve(problem)
    assert_answers(problem, result, *oracle(problem))
    assert result.device == "cuda:0"


def test_a_check_waits_once_and_steps_are_replayed(machine):
    install_libraries(machine, "cuDSS")
    (problem, optimum), counts = planted_model(1, m=12, n=20), []
    result = solve(problem, callback=lambda _: counts.append((machine.waits, machine.graph_launches)))
    assert_answers(problem, result, "optimal", optimum)
    (first_waits, _), (last_waits, graphs), checks = counts[0], counts[-1], len(counts) - 1
    assert checks > 3 and last_waits - first_waits == checks
    assert first_waits < 2 * norm.MOST_STEPS and graphs == result.iterations // BLOCK


def test_a_small_model_gets_no_trial_with_either_library(cuda_library):
    stats = gpuipm.solve(planted_model(1)[0], device="cuda", presolve=False).stats
    assert (stats.method, stats.pdhg_iterations) == ("interior-point", 0)
