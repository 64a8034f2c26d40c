from dataclasses import replace

import numpy as np
import pytest

import gpuipm
from gpuipm.analysis import AnalysisError, partition
from tests.crossover.models import degenerate, nondegenerate
from tests.oracle import oracle


def extents(problem):
    """The least and the most of each column and row over all optima, by two HiGHS solves each."""
    rows, best = problem.A.toarray(), oracle(problem)[1]
    bounds = {"row_lower": np.r_[problem.row_lower, best], "row_upper": np.r_[problem.row_upper, best]}
    face = replace(problem, A=np.vstack([rows, problem.c]), maximize=False, **bounds)

    def least(cost):
        status, value = oracle(replace(face, c=cost))
        return value if status == "optimal" else -np.inf

    return np.array([(least(line), -least(-line)) for line in np.vstack([np.eye(len(problem.c)), rows])]).T


@pytest.mark.parametrize("crossover", [False, True])
def test_the_partition_is_that_of_all_optima(crossover):
    uniqueness = set()
    for seed in range(40):
        problem = degenerate(seed, size=7)
        found = partition(problem, gpuipm.solve(problem, crossover=crossover, threads=1))
        least, most = extents(problem)
        lower, upper = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
        expected = np.select([most <= lower + 1e-6, least >= upper - 1e-6], [0, 2], 1)
        assert np.r_[found.columns, found.rows].tolist() == expected.tolist()
        assert found.unique == np.all(most - least < 1e-6)
        uniqueness.add(found.unique)
    assert uniqueness == {True, False}


def test_twin_columns_are_both_positive_in_some_optimum():
    problem = gpuipm.Problem(c=[1, 1, 2], A=[[1, 1, 1]], row_lower=1, row_upper=None)
    found = partition(problem, gpuipm.solve(problem))
    assert (found.columns.tolist(), found.rows.tolist(), found.unique) == ([1, 1, 0], [0], False)


def test_a_free_column_that_can_move_one_way_only():
    for sign in (1, -1):
        problem = gpuipm.Problem(c=[0], A=[[sign]], row_lower=0, row_upper=None, lower=None)
        assert not partition(problem, gpuipm.solve(problem)).unique


def test_a_nondegenerate_optimum_is_its_basis():
    problem = nondegenerate(3)
    result = gpuipm.solve(problem, crossover=True)
    found = partition(problem, result)
    assert found.unique and np.array_equal(found.columns, result.basis.columns)


def test_it_needs_an_optimum():
    problem = gpuipm.Problem(c=[-1], A=[[1]], row_lower=0, row_upper=None)
    with pytest.raises(AnalysisError, match="this one is unbounded"):
        partition(problem, gpuipm.solve(problem))
