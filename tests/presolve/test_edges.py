"""Small models whose reductions are known, and the cases where a careless tolerance gives a wrong answer."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from gpuipm.presolve import presolve
from gpuipm.presolve.schedule import TIERS
from gpuipm.problem import Problem
from gpuipm.result import Point
from gpuipm.support.clock import Clock, OutOfTime
from gpuipm.support.sparse import are_equal
from tests import generated
from tests.oracle import assert_proves_infeasible
from tests.presolve.checks import check_round_trip, reduced_by, solved
from tests.presolve.planted import PLANTS, planted_model

INF = np.inf
NOTHING = Point(np.zeros(0), np.zeros(0), np.zeros(0))


def by_rule(name, problem, *, needs_basis=False):
    rules = [rule for tier in TIERS for rule in tier if rule.name == name]
    return reduced_by(rules, problem, needs_basis=needs_basis)


class CountingClock(Clock):
    checks = 0

    def check(self):
        self.checks += 1


def test_the_given_model_is_not_changed_and_the_counts_add_up():
    for seed in range(40):
        problem = planted_model(seed, list(PLANTS.values()))
        before = pickle.dumps(vars(problem) | {"A": (problem.A.data, problem.A.indices)})
        presolved = presolve(problem, Clock())
        assert pickle.dumps(vars(problem) | {"A": (problem.A.data, problem.A.indices)}) == before
        left = presolved.problem.A
        total = np.sum([(*left.shape, left.nnz), *presolved.removed.values()], axis=0)
        assert tuple(total) == (*problem.A.shape, problem.A.nnz)


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0), (2, 2)])
def test_models_with_no_entries(shape):
    problem = Problem(c=np.ones(shape[1]), A=sp.csc_array(shape), row_lower=-1, row_upper=1, lower=3)
    presolved = presolve(problem, Clock())
    assert presolved.problem.A.shape == (0, 0)
    assert presolved.problem.offset == 3 * shape[1]


def test_a_split_free_variable_is_rejoined():
    problem = Problem(c=[1, -1, 1], A=[[1, -1, 1], [2, -2, -1]], row_lower=[1, -8], row_upper=INF)
    presolved = by_rule("duplicate columns", problem)
    assert sorted(presolved.problem.lower) == [-INF, 0]
    assert check_round_trip(problem, presolved) == "optimal"


def test_a_merger_that_could_lose_the_basis_is_not_made():
    problem = Problem(c=[0, 0], A=[[1, -1]], row_lower=-9, row_upper=9, lower=[1, 3])
    presolved = by_rule("duplicate columns", problem, needs_basis=True)
    assert presolved.problem.A.shape == (1, 2)
    assert by_rule("duplicate columns", problem).problem.A.shape == (1, 1)


def test_a_basis_is_refused_if_it_was_not_asked_for():
    presolved = presolve(planted_model(1, list(PLANTS.values())), Clock())
    with pytest.raises(ValueError, match="needs_basis=True"):
        presolved.for_crossover(solved(presolved.problem)[0])


def test_tiny_coefficients_count():
    problem = Problem(c=[-1, -2], A=[[1e-14, 1e-14]], row_lower=-INF, row_upper=3e-14, upper=2)
    presolved = presolve(problem, Clock())
    assert presolved.problem.A.toarray().tolist() == [[1e-14, 1e-14]]
    assert presolved.problem.row_upper.tolist() == [3e-14]


@pytest.mark.parametrize("A", [[[1, 0]], [[1, 1]], [[0, 0]]])
@pytest.mark.parametrize("margin", [1e-12, 1e-8, 1e-3])
def test_infeasibility_is_declared_only_beyond_the_tolerance(A, margin):
    problem = Problem(c=[1, 1], A=A, row_lower=np.sum(A) + margin, row_upper=INF, upper=1)
    ray = presolve(problem, Clock()).dual_ray
    assert (ray is not None) == (margin == 1e-3)
    if ray is not None:
        assert_proves_infeasible(problem, ray)


def test_rounding_in_fixed_columns_is_no_violation():
    values = np.array([0.1, 0.2, 0.3]) * 1e13 / 7
    problem = Problem(c=[0, 0, 0], A=[[1, 1, -1]], row_lower=0, row_upper=0, lower=values, upper=values)
    presolved = presolve(problem, Clock())
    assert presolved.dual_ray is None and presolved.problem.A.shape == (0, 0)


def test_an_idle_column_does_not_rest_on_a_huge_bound():
    problem = Problem(
        c=[0, 0, 1], A=[[0, 1, 1]], row_lower=2, row_upper=2, lower=[-1e10, -1e10, 0], upper=1e10
    )
    x, _, z = presolve(problem, Clock()).restore_point(NOTHING)
    assert list(x) == [0, 2, 0] and list(z) == [0, 0, 1]


def test_dual_noise_does_not_lean_on_a_huge_bound():
    problem = Problem(
        c=[0, 1, 2], A=[[1, -1, -2], [0, 2, 1]], row_lower=[-INF, 1], row_upper=[5, 1], upper=1e10
    )
    presolved = by_rule("dominated columns", problem)
    assert presolved.problem.A.shape == (2, 2)
    noisy = Point(np.array([0.5, 0.0]), np.array([1e-12, 0.5]), np.array([0.0, 1.5]))
    assert presolved.restore_point(noisy).z[0] == 0


def test_contradicting_equalities_give_a_proof():
    A = [[1, 2, 1, 0], [0, 1, -1, 3], [2, 5, 1, 3]]
    problem = Problem(c=np.ones(4), A=A, row_lower=[1, 1, 4], row_upper=[1, 1, 4], lower=-INF)
    ray = by_rule("dependent equalities", problem).dual_ray
    assert ray / ray[2] == pytest.approx([-2, -1, 1])
    assert_proves_infeasible(problem, ray)


@pytest.mark.parametrize("seed", range(30))
def test_all_dependent_rows_of_a_generalised_network_go(seed):
    """Columns of two entries are eliminated in a way of their own. A few longer ones join the parts."""
    rng, nodes, arcs = np.random.default_rng(seed), 60, 50 + 2 * seed
    A, tails = np.zeros((nodes, arcs + seed % 4)), rng.integers(nodes, size=arcs)
    A[tails, range(arcs)], A[(tails + rng.integers(1, 6, arcs)) % nodes, range(arcs)] = 1, -1
    A[:, arcs:] = rng.integers(-1, 2, (nodes, seed % 4))
    A = A[A.any(axis=1)]
    rank, A = (
        np.linalg.matrix_rank(A),
        A * 10 ** rng.uniform(-2, 2, (len(A), 1)) * rng.uniform(1, 9, A.shape[1]),
    )
    b = A @ rng.random(A.shape[1])
    reduced = by_rule("dependent equalities", Problem(c=0, A=A, row_lower=b, row_upper=b)).problem
    assert reduced.A.shape[0] == rank == np.linalg.matrix_rank(reduced.A.toarray())
    if rank < len(A):
        b = b + rng.random(len(b))
        problem = Problem(c=0, A=A, row_lower=b, row_upper=b)
        assert_proves_infeasible(problem, by_rule("dependent equalities", problem).dual_ray)


def test_nearly_dependent_rows_stay():
    A = [[1, 2, 3], [1, 2, 3 + 1e-9]]
    problem = Problem(c=[1, 1, 1], A=A, row_lower=1, row_upper=1)
    for name in ("duplicate rows", "dependent equalities"):
        assert by_rule(name, problem).removed == {}


def chain(n, *, equalities):
    """Each row ties a column to the one before it, and the first column is fixed."""
    A = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    lower, upper = np.zeros(n), np.full(n, INF)
    upper[0] = 0
    return Problem(
        c=-np.ones(n), A=A, row_lower=0 if equalities else -INF, row_upper=0, lower=lower, upper=upper
    )


@pytest.mark.parametrize("equalities", [False, True])
def test_a_long_chain_takes_no_more_passes_than_a_short_one(equalities):
    clocks = CountingClock(), CountingClock()
    for n, clock in zip((2_000, 20_000), clocks, strict=True):
        presolved = presolve(chain(n, equalities=equalities), clock)
    assert clocks[1].checks <= 1.5 * clocks[0].checks
    assert not equalities or presolved.problem.A.shape == (0, 0)


def test_the_time_limit_ends_presolve():
    with pytest.raises(OutOfTime):
        presolve(chain(10, equalities=True), Clock(0.0))


def test_threads_do_not_change_the_reduced_model():
    problem, _ = generated.planted_model(0, m=50_000, n=60_000)
    one, *others = (presolve(problem, Clock(), threads=threads) for threads in (1, 2, 5))
    assert {"dominated columns", "free columns", "forcing and redundant rows"} <= set(one.removed)
    for other in others:
        assert other.removed == one.removed and are_equal(other.problem.A, one.problem.A)
        assert np.array_equal(other.problem.row_upper, one.problem.row_upper)
