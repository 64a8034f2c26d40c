"""Folding, on random models with planted symmetry."""

import pickle
from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from gpuipm._native import reductions
from gpuipm.presolve import Presolved, driver, partition, presolve
from gpuipm.presolve.folding import fold
from gpuipm.problem import Problem
from gpuipm.result import Point
from gpuipm.support.clock import Clock
from tests.oracle import assert_answers, assert_optimal, oracle
from tests.presolve.checks import assert_optimal_basis, check_round_trip
from tests.presolve.planted import PLANTS, planted_model
from tests.presolve.test_edges import CountingClock

EVERY_STATUS = {"optimal", "infeasible", "unbounded"}


@pytest.fixture(autouse=True)
def _fold_small_models(monkeypatch):
    monkeypatch.setattr(driver, "MIN_FOLDING_SIZE", 0)


def unfolded(base, seed):
    """Each row and column becomes a class of 1, 2 or 4, in a random order. The base model is a quotient."""
    rng, A = np.random.default_rng(seed), base.A.toarray()
    heights, widths = (rng.choice([1, 2, 4, 4], size) for size in A.shape)

    def block(value, height, width):
        if height == width > 1 and rng.random() < 0.5:  # The noise cancels in every row and column.
            noise = np.eye(height) - np.roll(np.eye(height), 1, axis=0)
            return value * np.eye(height)[rng.permutation(height)] + (value == 0) * 0.3 * noise
        return np.full((height, width), value / width)

    blocks = [[block(A[i, j], h, w) for j, w in enumerate(widths)] for i, h in enumerate(heights)]
    row, column = (np.arange(len(sizes)).repeat(sizes) for sizes in (heights, widths))
    row_order, column_order = rng.permutation(len(row)), rng.permutation(len(column))
    row, column = row[row_order], column[column_order]
    return Problem(
        c=(base.c / widths)[column],
        A=np.block(blocks)[row_order][:, column_order],
        row_lower=base.row_lower[row],
        row_upper=base.row_upper[row],
        lower=base.lower[column],
        upper=base.upper[column],
        offset=base.offset,
    )


def symmetric_model(seed):
    return unfolded(planted_model(seed, list(PLANTS.values())), seed)


def covering_model():
    """The rules leave all of it."""
    rng = np.random.default_rng(0)
    A = rng.uniform(1, 2, (12, 20)) * (rng.random((12, 20)) < 0.4)
    return unfolded(Problem(c=rng.uniform(1, 2, 20), A=A, row_lower=1, row_upper=None, upper=5), 0)


def solve(problem, **options):
    return gpuipm.solve(problem, device="cpu", threads=1, **{"presolve": True} | options)


def test_the_quotient_gives_the_original_answer():
    seen = Counter()
    for seed in range(80):
        base = planted_model(seed, list(PLANTS.values()))
        problem = unfolded(base, seed)
        presolved = Presolved(problem)
        presolved.add_quotient(fold(problem, Clock()))
        assert np.all(np.less_equal(presolved.problem.A.shape, base.A.shape))
        seen[check_round_trip(problem, presolved)] += 1
    assert set(seen) == EVERY_STATUS


@pytest.mark.parametrize("with_basis", [False, True])
def test_folding_together_with_the_rules(with_basis):
    seen = Counter()
    for seed in range(80):
        problem = symmetric_model(seed)
        presolved = presolve(problem, Clock(), needs_basis=with_basis)
        seen[check_round_trip(problem, presolved, with_basis=with_basis)] += bool(presolved.folds)
    assert set(+seen) == EVERY_STATUS


@pytest.mark.parametrize("options", [{}, {"crossover": True}, {"finite_termination": True}], ids=str)
def test_whole_solves(options):
    seen = Counter()
    for seed in range(40):
        problem = symmetric_model(seed)
        result = solve(problem, **options)
        assert_answers(problem, result, *oracle(problem))
        if result.status == "optimal" and "crossover" in options:
            assert_optimal_basis(problem, Point(result.x, result.y, result.z), result.basis)
        seen[str(result.status)] += 1
    assert set(seen) == EVERY_STATUS


@pytest.mark.parametrize("crossover", [False, True])
def test_the_log_says_what_folding_left(crossover, capsys):
    result = solve(covering_model(), verbose=True, crossover=crossover)
    assert "Folding left 12 rows, 20 columns" in "".join(capsys.readouterr())
    assert result.stats.rows <= 12


@pytest.mark.parametrize("crossover", [False, True])
def test_a_warm_start_is_folded_too(crossover):
    problem = covering_model()
    cold, earlier = solve(problem), pickle.loads(pickle.dumps(solve(problem, crossover=crossover)))
    warm = solve(problem, warm_start=earlier)
    assert_answers(problem, warm, "optimal", cold.objective)
    assert warm.iterations < cold.iterations


def test_an_update_may_break_the_symmetry_and_restore_it():
    problem = covering_model()
    symmetric = problem.c.copy()
    with gpuipm.Solver(problem, presolve=True, device="cpu", threads=1) as solver:
        for c in (symmetric, symmetric + np.linspace(0, 0.01, len(symmetric)), symmetric):
            solver.update(c=c)
            result, problem.c = solver.solve(), c
            assert_answers(problem, result, *oracle(problem))
            assert (result.stats.rows <= 12) == (c is symmetric)


def test_a_qp_is_not_folded():
    problem = covering_model()
    problem.Q = sp.diags_array(np.linspace(1, 2, len(problem.c)), format="csc")
    assert not presolve(problem, Clock()).folds
    result = solve(problem)
    assert_optimal(problem, result.x, result.y, result.z)


@pytest.mark.parametrize("field", ["A", "c", "lower", "upper", "row_lower", "row_upper"])
def test_a_hash_collision_is_caught(field, monkeypatch):
    data = {"A": np.ones((4, 4)), "c": np.ones(4), "lower": np.zeros(4), "upper": np.ones(4)}
    data |= {"row_lower": np.ones(4), "row_upper": np.full(4, 2.0)}
    monkeypatch.setattr(reductions, "mixed", np.zeros_like)
    monkeypatch.setattr(reductions, "recolour", lambda *_: None)
    assert fold(Problem(**data), Clock()).problem.A.shape == (1, 1)
    data[field].flat[-1] += 1e-11
    assert fold(Problem(**data), Clock()) is None


@pytest.mark.parametrize("A", [[[1, 2], [1, 2]], [[1, 1], [2, 2]]], ids=["columns", "rows"])
def test_both_rows_and_columns_must_be_equitable(A, monkeypatch):
    monkeypatch.setattr(reductions, "mixed", np.zeros_like)
    monkeypatch.setattr(reductions, "recolour", lambda *_: None)
    assert fold(Problem(c=[1, 1], A=A, row_lower=1, row_upper=None), Clock()) is None


def test_a_model_without_symmetry_takes_one_round():
    A, clock = np.random.default_rng(0).random((30, 40)), CountingClock()
    assert fold(Problem(c=np.ones(40), A=A, row_lower=1, row_upper=None), clock) is None
    assert clock.checks == 1


def test_a_sample_of_the_colours_is_enough_to_go_on_or_give_up(monkeypatch):
    monkeypatch.setattr(partition, "SAMPLE", 200)
    rng = np.random.default_rng(0)
    block = sp.csc_array(rng.random((400, 600)) < 0.02, dtype=float)
    data = {"row_lower": 1, "row_upper": None}
    assert fold(Problem(c=np.ones(600), A=block, **data), Clock()) is None
    quotient = fold(Problem(c=np.ones(1800), A=sp.block_diag([block] * 3), **data), Clock())
    assert quotient.problem.A.shape == block.shape


def test_a_long_chain_takes_a_bounded_number_of_rounds():
    A, clock = sp.eye_array(2000, 2001) + 2 * sp.eye_array(2000, 2001, k=1), CountingClock()
    assert fold(Problem(c=np.ones(2001), A=A, row_lower=1, row_upper=None), clock) is None
    assert clock.checks == partition.MAX_ROUNDS
