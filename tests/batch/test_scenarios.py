import pickle
import signal
import threading

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from gpuipm.batch import groups, many
from gpuipm.batch.lockstep import driver, loop, sizing
from gpuipm.batch.lockstep.forms import SharedForm
from gpuipm.batch.lockstep.magnitudes import typical_sizes, typical_values
from gpuipm.batch.lockstep.members import Members
from gpuipm.batch.lockstep.problems import ProblemSource
from gpuipm.batch.scenarios import solve_batch
from gpuipm.devices.batch.kernels import CpuKernels
from gpuipm.pipeline.solution import Verifier
from gpuipm.result import Point
from gpuipm.support.magnitudes import typical_size, typical_value
from tests.batch.members import (
    as_problems,
    assert_like_single_solves,
    mixed_vectors,
    scaled_vectors,
    was_batched,
)
from tests.generated import planted_model, planted_quadratic, tiny_model

SMALL = planted_model(0, m=5, n=9)[0]


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setattr(many, "usable_cpus", lambda: 1)


@pytest.fixture
def chunks_of_eight(monkeypatch):
    monkeypatch.setattr(sizing, "MOST_AT_A_TIME", 8)


@pytest.mark.parametrize("seed", range(12))
def test_each_member_has_the_status_and_objective_of_its_own_solve(seed):
    problem = tiny_model(seed)
    if seed % 3 == 0:
        factor = np.random.default_rng(seed).integers(-1, 2, (2, len(problem.c)))
        problem.Q = sp.csc_array(factor.T @ factor * (-1.0 if problem.maximize else 1.0))
    vectors = mixed_vectors(problem, 13, seed)
    batch = solve_batch(problem, **vectors, threads=1)
    assert_like_single_solves(batch, as_problems(problem, vectors))
    assert list(batch.status) == [result.status for result in batch]
    for name in ("objective", "iterations", "x", "y", "z"):
        np.testing.assert_array_equal(getattr(batch, name), [getattr(result, name) for result in batch])


def test_members_with_no_optimum_do_not_keep_the_others_from_the_batch():
    problem = planted_model(1, m=4, n=5)[0]
    batch = solve_batch(problem, **mixed_vectors(problem, 40, 0), threads=1)
    assert set(batch.status) == {"optimal", "infeasible", "unbounded"}
    assert [was_batched(result) for result in batch] == list(batch.status == "optimal")


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (planted_model(0)[0], {}),
        (planted_model(1)[0], {"linear_solver": "augmented"}),
        (planted_model(2, m=60, dense_columns=2)[0], {"tol": 1e-10}),
        (planted_quadratic(0, diagonal=True)[0], {}),
        (planted_quadratic(1, diagonal=False)[0], {}),
    ],
)
def test_members_take_the_steps_of_a_single_solve(problem, options):
    vectors = scaled_vectors(problem, 9)
    batch = solve_batch(problem, **vectors, threads=1, **options)
    assert all(map(was_batched, batch))
    for result, member in zip(batch[:3], as_problems(problem, vectors), strict=False):
        single = gpuipm.solve(member, presolve=False, threads=1, **options)
        assert result.objective == pytest.approx(single.objective, rel=1e-7)
        assert (
            abs(result.iterations - single.iterations) <= 1 and len(result.history) == result.iterations + 1
        )
        assert result.history[-1].primal_objective == pytest.approx(result.objective, rel=1e-9)


def test_a_batch_is_verified_by_the_formulas_of_a_single_solve():
    rng, problem = np.random.default_rng(0), planted_quadratic(0, diagonal=False, m=5, n=9)[0]
    vectors = mixed_vectors(problem, 16, 0)
    vectors = {name: rows * 10.0 ** rng.integers(-9, 9, (16, 1)) for name, rows in vectors.items()}
    source = ProblemSource(Members.from_arrays(problem, vectors), CpuKernels(), 0.0, 1e-8)
    problems, point = (
        source.problems(np.arange(16)),
        Point(*(rng.normal(size=(size, 16)) for size in (9, 5, 9))),
    )
    point.y[0, 3] = np.nan
    with np.errstate(all="ignore"):
        residuals, *errors = problems.errors(point, source.units(problems), 1e-8)
        for k, member in enumerate(as_problems(problem, vectors)):
            own, *expected = Verifier(member, 1e-8).check_point(Point(*(part[:, k] for part in point))).errors
            found = [error[k] for error in (*residuals.values(), *errors)]
            np.testing.assert_allclose(found, [*own.values(), *expected], rtol=1e-10)


def test_typical_sizes_are_those_of_each_member():
    rng = np.random.default_rng(0)
    values = 2.0 ** (rng.normal(size=(12, 300)) * rng.uniform(0, 40, 300)) * rng.choice([-1, 1], (12, 300))
    values = np.where(rng.random((12, 300)) < rng.random(300), rng.choice([0, np.inf], (12, 300)), values)
    lower, factors = -np.abs(values[::-1]) * rng.choice([-1, 1], 300), 2.0 ** rng.integers(-5, 5, 12)
    assert list(typical_sizes(values, factors[:, None])) == [typical_size(own, factors) for own in values.T]
    expected = [
        typical_value(low, high, factors) for low, high in zip(lower.T, np.abs(values).T, strict=True)
    ]
    assert list(typical_values(lower, np.abs(values), factors[:, None])) == expected


def test_a_point_that_fails_verification_is_not_reported(monkeypatch):
    def spoilt(*arguments, real=SharedForm.point):
        point = real(*arguments)
        return point._replace(x=point.x + 1e-3)

    monkeypatch.setattr(SharedForm, "point", spoilt)
    vectors = scaled_vectors(SMALL, 8)
    batch = solve_batch(SMALL, **vectors, threads=1)
    assert not any(map(was_batched, batch))
    assert_like_single_solves(batch, as_problems(SMALL, vectors))


def test_a_bound_that_only_others_have_never_holds_a_member():
    problem = gpuipm.Problem(c=[-1, 0], A=[[1, -1e9]], row_lower=None, row_upper=0)
    upper = [[1, 1]] * 6 + [[np.inf, 1], [None, 1e20]]
    batch = solve_batch(problem, upper=upper, threads=1)
    np.testing.assert_allclose(batch.objective, [-1] * 6 + [-1e9, -np.inf], rtol=1e-7)


def test_crossed_bounds_are_named():
    batch = solve_batch(
        gpuipm.Problem(c=1, A=[[1, 1]], row_lower=1, row_upper=2), upper=[[1, 1]] * 8 + [[1, -1]]
    )
    assert list(batch.status) == ["optimal"] * 8 + ["infeasible"] and "column 1" in batch[-1].message


def test_finished_members_leave_the_iteration(monkeypatch):
    monkeypatch.setattr(loop, "FEWEST_FREED", 1)
    widths = []

    def advance(iteration, now, goal, moves, real=loop.Iteration.advance):
        widths.append(len(goal))
        return real(iteration, now, goal, moves)

    monkeypatch.setattr(loop.Iteration, "advance", advance)
    problem = gpuipm.Problem(c=1, A=SMALL.A, row_lower=-1, row_upper=1, lower=-1, upper=1)
    batch = solve_batch(problem, c=np.random.default_rng(0).normal(size=(200, 9)), threads=1)
    running = [(batch.iterations > count).sum() for count in range(batch.iterations.max())]
    assert widths == list(map(loop.padded_width, running)) and len(set(widths)) > 2


def test_threads_do_not_change_the_bits(chunks_of_eight):
    vectors = scaled_vectors(SMALL, 30)
    one, three = (solve_batch(SMALL, **vectors, threads=threads) for threads in (1, 3))
    assert all(map(was_batched, three))
    np.testing.assert_array_equal(one.x, three.x)


def test_a_batch_that_does_not_fit_in_memory_goes_in_chunks(monkeypatch, capsys):
    monkeypatch.setattr(driver.host, "free_memory", lambda: 500_000)
    batch = solve_batch(SMALL, **scaled_vectors(SMALL, 40), threads=1, verbose=True)
    assert "40 members, 8 at a time" in capsys.readouterr().out and all(map(was_batched, batch))


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_finished_members(monkeypatch, chunks_of_eight, threads):
    first_is_done = threading.Event()

    def solve(chunk, options, answers, clock, advance, real=loop.Chunk.solve):
        if chunk._indices[0] == 0:
            real(chunk, options, answers, clock, advance)
            return first_is_done.set()
        if chunk._indices[0] == 8:
            first_is_done.wait(10)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        clock.stopped.wait(10)
        return real(chunk, options, answers, clock, advance)

    monkeypatch.setattr(loop.Chunk, "solve", solve)
    batch = solve_batch(SMALL, **scaled_vectors(SMALL, 32), threads=threads)
    assert list(batch.status) == ["optimal"] * 8 + ["interrupted"] * 24
    assert np.isfinite(batch.x[:8]).all() and np.isnan(batch[8].x).all() and batch[8].status == "interrupted"


def test_limits():
    vectors = scaled_vectors(SMALL, 8)
    assert set(solve_batch(SMALL, **vectors, time_limit=0).status) == {"time_limit"}
    batch = solve_batch(SMALL, **vectors, max_iter=2, presolve=False, threads=1)
    assert set(batch.status) == {"iteration_limit"} and set(batch.iterations) == {2}


def test_an_option_that_needs_single_solves_gets_them():
    batch = solve_batch(SMALL, **scaled_vectors(SMALL, 8), crossover=True, threads=1)
    assert all(result.basis is not None for result in batch)


@pytest.mark.parametrize(
    ("vectors", "message"),
    [
        ({"c": [[1, 1], [1, np.nan]]}, r"member 1: c\[1\] is nan"),
        ({"lower": [[0, 0], [0, 0], [np.inf, 0]]}, r"member 2: lower\[0\] is inf"),
        ({"row_upper": [[np.nan]]}, r"member 0: row_upper\[0\] is nan"),
        ({"c": [[1, 1], [1, "two"]]}, r"c\[1, 1\] is 'two'"),
        ({"c": np.ones((2, 3))}, r"c has shape \(2, 3\), but A has 2 columns"),
        ({"c": np.ones((3, 2)), "upper": np.ones((4, 2))}, "upper has 4 rows, but c has 3"),
        ({"c": np.ones((3, 2)), "row_lower": [1, 2, 3]}, "row_lower has 3 entries, but A has 1 rows"),
        ({"c": [1, 1]}, "a row for each member"),
    ],
)
def test_bad_data_is_named(vectors, message):
    with pytest.raises(gpuipm.ModelError, match=message):
        solve_batch(gpuipm.Problem(c=1, A=[[1, 1]], row_lower=1, row_upper=2), **vectors)


@pytest.mark.parametrize("options", [{}, {"method": "homogeneous"}])
def test_a_fault_of_the_whole_batch_is_raised(options):
    saddle = gpuipm.Problem(c=1, A=[[1, 1]], row_lower=1, row_upper=2, Q=[[1, 2], [2, 1]])
    with pytest.raises(gpuipm.ModelError, match="convex"):
        solve_batch(saddle, c=np.ones((8, 2)), **options)
    with pytest.raises(gpuipm.OptionError, match="linear objective"):
        solve_batch(saddle, c=np.ones((8, 2)), crossover=True, **options)


def test_the_result_is_a_sequence_that_pickles(capsys):
    vectors = scaled_vectors(SMALL, 9)
    given = {name: rows.copy() for name, rows in vectors.items()}
    batch = pickle.loads(pickle.dumps(solve_batch(SMALL, **given, progress=True)))
    assert "9/9" in capsys.readouterr().err and repr(batch) == "<BatchResult: 9 optimal>"
    assert [result.objective for result in (*batch[:2], batch[-1])] == list(batch.objective[[0, 1, 8]])
    assert all(np.array_equal(given[name], rows) for name, rows in vectors.items())
    with pytest.raises(IndexError, match="no member 9"):
        batch[9]
    assert solve_batch(SMALL, c=np.empty((0, 9))).x.shape == (0, 9)


def test_solve_many_batches_the_problems_that_share_their_matrices():
    shared = as_problems(SMALL, scaled_vectors(SMALL, 11))
    for offset, problem in enumerate(shared):
        problem.A, problem.offset = problem.A.copy(), offset
    shared[8].A.data[0] += 1e-9
    shared[9].maximize = True
    shared[10].Q = sp.eye_array(9)
    problems = [tiny_model(0), *shared]
    broken = as_problems(SMALL, {"c": [SMALL.c * np.nan]})
    *results, last = gpuipm.solve_many(problems + broken)
    assert list(map(was_batched, results)) == [False] + [True] * 8 + [False] * 3
    assert_like_single_solves(results, problems)
    assert last.status == "numerical_error" and "c[0] is nan" in last.message


@pytest.mark.parametrize(
    "options",
    [{"crossover": True}, {"callback": lambda step: None}, {"time_limit": 60}, {"method": "simplex"}],
)
def test_an_option_can_rule_out_batching_in_solve_many(options):
    results = gpuipm.solve_many([SMALL] * groups.FEWEST_MEMBERS, **options)
    assert {(result.status, was_batched(result)) for result in results} == {("optimal", False)}
