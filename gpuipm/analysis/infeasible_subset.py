"""Finds an irreducible infeasible subset of a model's rows and bounds.

The dual simplex method proves infeasibility by one row of its tableau, in which the bounds of some nonbasic
variables force a basic variable outside its own bounds. Those bounds are an irreducible subset: the nonbasic
variables are independent, so freeing any one of them makes the row feasible. Rounding errors can add members,
so each member with a tiny multiplier also gets a deletion test, from the same basis.
"""

import copy
from dataclasses import dataclass

import numpy as np

from gpuipm.analysis.common import AnalysisError, check_result, checked_problem, explaining_failure, on_host
from gpuipm.crossover.simplex import SMALLEST_PIVOT, optimise
from gpuipm.crossover.tableau import Tableau
from gpuipm.errors import own_memory_errors
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.solver import solve
from gpuipm.support.arrays import Floats, Indices, largest
from gpuipm.support.clock import Clock
from gpuipm.support.scaling import factors_for_pivoting

SEED_SHARES = 1e-1, 1e-2, 1e-3, 1e-5, 1e-8  # relative to the certificate's largest scaled entry
MARGINS = 1e-4, 1e-6, 0.0
DOUBTFUL_SHARE = 1e-5  # a multiplier below this fraction of the largest gets a deletion test


@dataclass(frozen=True, eq=False)
class InfeasibleSubset:
    """A set of bounds that is infeasible, but becomes feasible if any one of them is removed.

    Attributes
    ----------
    lower, upper : ndarray of int
        The columns whose lower bound, and those whose upper bound, is in the set.
    row_lower, row_upper : ndarray of int
        The same for the rows.

    Examples
    --------
    >>> problem = gpuipm.Problem(c=[1, 1], A=[[1, 1]], row_lower=5, row_upper=None, upper=2)
    >>> subset = gpuipm.analysis.iis(problem)
    >>> subset.row_lower, subset.upper
    (array([0]), array([0, 1]))
    """

    lower: Indices
    upper: Indices
    row_lower: Indices
    row_upper: Indices

    @property
    def rows(self) -> Indices:
        """The indices of the rows that have a bound in the set.

        Examples
        --------
        >>> gpuipm.analysis.iis(gpuipm.Problem(c=[1], A=[[1]], row_lower=5, row_upper=6, upper=2)).rows
        array([0])
        """
        return np.union1d(self.row_lower, self.row_upper)

    @property
    def columns(self) -> Indices:
        """The indices of the columns that have a bound in the set.

        Examples
        --------
        >>> gpuipm.analysis.iis(gpuipm.Problem(c=[1], A=[[1]], row_lower=5, row_upper=6, upper=2)).columns
        array([0])
        """
        return np.union1d(self.lower, self.upper)


@own_memory_errors()
def iis(problem: Problem, result: Result | None = None) -> InfeasibleSubset:
    """Find an irreducible infeasible subset (IIS) of the bounds on a model's rows and columns.

    Parameters
    ----------
    problem : Problem
        An infeasible model. Its objective is ignored.
    result : Result, optional
        The result of solving it, whose certificate starts the search. Without one, the model is solved.

    Returns
    -------
    InfeasibleSubset

    Raises
    ------
    AnalysisError
        If the model is feasible, or infeasible by too little to identify the subset.

    Examples
    --------
    >>> A = [[1, 1], [1, -1], [1, 1]]
    >>> problem = gpuipm.Problem(c=[1, 1], A=A, row_lower=[3, 0, None], row_upper=[None, 1, 2])
    >>> gpuipm.analysis.iis(problem).rows
    array([0, 2])
    """
    return iis_within(problem, result, Clock())


def iis_within(problem: Problem, result: Result | None, clock: Clock) -> InfeasibleSubset:
    """As `iis`, but the search raises OutOfTime at the clock's limit."""
    problem = copy.copy(checked_problem("iis", problem, linear=False))
    problem.c, problem.Q, problem.maximize = np.zeros_like(problem.c), None, False
    n = problem.A.shape[1]
    if result is not None:
        check_result("iis", problem, result, Status.INFEASIBLE)
    crossed = np.flatnonzero(np.r_[problem.lower > problem.upper, problem.row_lower > problem.row_upper])
    if len(crossed):
        return _subset(crossed[:1], crossed[:1], n)

    result = result or solve(problem, device="cpu")
    with explaining_failure("iis"):
        for rows, margin in _searches(problem, result):
            if (sides := _irreducible_sides(_relaxed_part(problem, rows, margin), clock)) is not None:
                variables = np.r_[np.arange(n), n + rows]
                return _subset(variables[sides > 0], variables[sides < 0], n)
    if result.status == Status.INFEASIBLE:
        raise AnalysisError("the model is infeasible by too little to tell which of its rows conflict")
    raise AnalysisError("iis needs an infeasible model, but this one is feasible")


def _searches(problem: Problem, result: Result) -> list[tuple[Indices, float]]:
    """Return the sets of rows to search, each with a margin by which to relax all bounds.

    The rows with the largest multipliers come first, as they give a small subset. A subset that is still
    infeasible with the margin is also infeasible to any solver whose tolerance is below the margin.
    """
    everything = np.arange(problem.A.shape[0]), 0.0
    if result.dual_ray is None:
        return [everything]
    weights = np.abs(on_host(result.dual_ray)) / factors_for_pivoting(problem.A)[0]
    seeds = [np.flatnonzero(weights > share * largest(weights)) for share in SEED_SHARES]
    distinct = {len(rows): rows for rows in seeds}.values()
    return [*((rows, margin) for margin in MARGINS for rows in distinct), everything]


def _subset(lower: Indices, upper: Indices, n: int) -> InfeasibleSubset:
    return InfeasibleSubset(lower[lower < n], upper[upper < n], lower[lower >= n] - n, upper[upper >= n] - n)


def _relaxed_part(problem: Problem, rows: Indices, margin: float) -> Problem:
    part = copy.copy(problem)
    part.A, part.row_names = problem.A[rows], None
    part.row_lower, part.row_upper = problem.row_lower[rows] - margin, problem.row_upper[rows] + margin
    part.lower, part.upper = problem.lower - margin, problem.upper + margin
    return part


def _irreducible_sides(problem: Problem, clock: Clock) -> Floats | None:
    """Return a multiplier for each variable, or None if the model is feasible.

    It is positive if the variable's lower bound is in the subset, and negative if its upper bound is.
    """
    clock.check()
    t = Tableau(problem, clock)
    proof = _proof(t)
    if proof is None:
        return None
    needed = np.zeros(len(proof), dtype=bool)
    while True:
        clock.check()
        doubtful = np.flatnonzero((proof != 0) & ~needed & (np.abs(proof) < DOUBTFUL_SHARE))
        if not len(doubtful):
            return proof
        trial, tested = proof.copy(), doubtful[np.abs(proof[doubtful]).argmin()]
        trial[tested] = 0.0
        t.true_lower[:], t.true_upper[:] = -np.inf, np.inf
        t.true_lower[trial > 0] = (np.r_[problem.lower, problem.row_lower] / t.unit)[trial > 0]
        t.true_upper[trial < 0] = (np.r_[problem.upper, problem.row_upper] / t.unit)[trial < 0]
        if (smaller := _proof(t)) is None:
            needed[tested] = True
        else:
            proof = smaller


def _proof(t: Tableau) -> Floats | None:
    """Return the bounds' multipliers in a Farkas certificate, scaled to at most 1, or None if feasible."""
    ray = optimise(t).ray
    if ray is None:
        return None
    active_bounds = np.where(ray > 0, t.lower, t.upper)
    return np.where(np.isfinite(active_bounds) & (np.abs(ray) >= SMALLEST_PIVOT), ray, 0.0) / largest(
        np.abs(ray)
    )
