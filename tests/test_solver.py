"""Whole solves of models whose answers are known."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuipm
from tests.generated import in_other_units, planted_model, tiny_model, with_huge_bounds
from tests.oracle import assert_answers, oracle

TINY_MODELS = int(os.environ.get("GPUIPM_TINY_MODELS", 600))
BATCHES = 4
seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("presolve", [True, False])
def test_duals_are_derivatives_in_the_users_sense(presolve):
    problem = gpuipm.Problem(
        c=[2, 1], A=[[1, 1]], row_lower=None, row_upper=4, upper=[3, None], offset=10, maximize=True
    )
    result = gpuipm.solve(problem, presolve=presolve)
    assert result.objective == pytest.approx(17)
    assert result.y == pytest.approx([1])
    assert result.z == pytest.approx([1, 0], abs=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"presolve": False},
        {"presolve": False, "method": "homogeneous"},
        {"presolve": False, "method": "predictor-corrector", "linear_solver": "augmented"},
        {"presolve": False, "linear_solver": "cholesky", "ordering": "nested-dissection"},
        {"presolve": False, "ordering": "min-degree"},
    ],
    ids=str,
)
@settings(max_examples=15)
@given(seed=seeds)
def test_planted_optimum(seed, options):
    problem, value = planted_model(seed)
    assert_answers(problem, gpuipm.solve(problem, **options), "optimal", value)


@pytest.mark.parametrize("batch", range(BATCHES))
def test_tiny_models_agree_with_the_oracle(batch):
    seen = set()
    for seed in range(batch, TINY_MODELS, BATCHES):
        problem = tiny_model(seed)
        status, value = oracle(problem)
        seen.add(status)
        for presolve in (True, False):
            assert_answers(problem, gpuipm.solve(problem, presolve=presolve), status, value)
    assert seen == {"optimal", "infeasible", "unbounded"}


@settings(max_examples=20)
@given(seed=seeds, presolve=st.booleans())
def test_units_do_not_matter(seed, presolve):
    problem, value = planted_model(seed)
    changed = in_other_units(problem, seed)
    assert_answers(changed, gpuipm.solve(changed, presolve=presolve), "optimal", -value)


@settings(max_examples=20)
@given(seed=seeds, presolve=st.booleans())
def test_huge_bounds_stand_for_none(seed, presolve):
    problem, value = planted_model(seed)
    changed = with_huge_bounds(problem)
    assert_answers(changed, gpuipm.solve(changed, presolve=presolve), "optimal", value)


@pytest.mark.parametrize("presolve", [True, False])
def test_a_huge_bound_that_binds_is_honoured(presolve):
    result = gpuipm.solve([[1, -1, 1]], [1], [-1, 0, 0], upper=[np.inf, 1e10, 5], presolve=presolve)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-1e10, rel=1e-7)


def test_an_objective_of_zeros():
    problem, _ = planted_model(1)
    problem.c[:] = 0
    assert_answers(problem, gpuipm.solve(problem, presolve=False), "optimal", problem.offset)


def test_dense_columns_do_not_fill_the_factor():
    m = 1500
    problem, value = planted_model(2, m=m, n=2500, per_column=1, dense_columns=4)
    for linear_solver in ("auto", "cholesky"):
        result = gpuipm.solve(problem, presolve=False, linear_solver=linear_solver)
        assert_answers(problem, result, "optimal", value)
        assert result.stats.factor_nonzeros < 30 * m


def test_dependent_rows_are_survived():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(40, 10)) @ rng.normal(size=(10, 60))
    b = A @ rng.random(60)
    problem = gpuipm.Problem(c=rng.random(60), A=A, row_lower=b, row_upper=b)
    assert_answers(problem, gpuipm.solve(problem, presolve=False), *oracle(problem))


def test_the_library_is_silent_unless_asked(capfd):
    problem, _ = planted_model(3)
    result = gpuipm.solve(problem)
    assert capfd.readouterr() == ("", "")
    gpuipm.solve(problem, verbose=True)
    lines = capfd.readouterr().out.splitlines()
    assert sum(line[:4].strip().isdigit() for line in lines) == len(result.history) == result.iterations + 1


def test_stats_read_by_name_and_by_key():
    problem, _ = planted_model(3)
    stats = gpuipm.solve(problem, presolve=False).stats
    assert (stats.rows, stats["columns"], dict(stats)["nonzeros"]) == (*problem.A.shape, problem.A.nnz)
    assert stats.factor_flops >= stats.factor_nonzeros > 0
    assert {"ordering", "factorisation", "solves"} <= set(stats.seconds)
