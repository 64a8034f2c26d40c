"""method="simplex"."""

import numpy as np
import pytest

import gpuipm
from gpuipm.crossover import simplex
from gpuipm.result import BASIC
from tests.generated import planted_model, tiny_model
from tests.oracle import assert_answers, oracle


def solve(problem, **options):
    return gpuipm.solve(problem, method="simplex", threads=1, **options)


def test_tiny_models_of_every_status():
    for seed in range(150):
        problem = tiny_model(seed)
        if np.all(problem.lower <= problem.upper) and np.all(problem.row_lower <= problem.row_upper):
            assert_answers(problem, solve(problem), *oracle(problem))


@pytest.mark.parametrize("seed", range(4))
def test_primal_steps_reach_a_feasible_vertex_and_then_an_optimal_one(seed, monkeypatch):
    monkeypatch.delattr(simplex._Simplex, "_dual_steps")
    problem, optimum = planted_model(seed)
    result = solve(problem)
    assert_answers(problem, result, "optimal", optimum)
    assert np.sum(np.r_[result.basis.columns, result.basis.rows] == BASIC) == problem.A.shape[0]
    first, *_, after_phase_one, last = result.history
    assert first.primal_residual > 1e-3 and after_phase_one.primal_residual < 1e-9
    assert last.iteration == result.iterations and result.stats.factorizations == 0


def test_limits_count_pivots():
    problem, optimum = planted_model(0, m=300, n=600)
    result = solve(problem)
    assert_answers(problem, result, "optimal", optimum)
    assert result.iterations > 500
    stopped = solve(problem, max_iter=7)
    assert (stopped.status, stopped.iterations, stopped.basis) == ("iteration_limit", 7, None)
    assert solve(problem, time_limit=0).status == "time_limit"
    assert solve(problem, callback=lambda line: line.iteration > 0).status == "interrupted"
