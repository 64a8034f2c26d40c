"""Finds the optimal partition: which variables are strictly between their bounds in some optimum.

An interior point only estimates it, and presolve can remove optima. So it is found by pivoting on the optimal
face, where every variable with a nonzero reduced cost is fixed at its bound.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuipm.analysis.common import AnalysisError, check_result, checked_problem, explaining_failure, on_host
from gpuipm.crossover import CrossoverFailure, cross_over
from gpuipm.crossover.pushes import round_to_partition
from gpuipm.crossover.simplex import optimise
from gpuipm.crossover.tableau import Tableau
from gpuipm.errors import own_memory_errors
from gpuipm.problem import Problem, as_minimisation, sense_of
from gpuipm.result import AT_LOWER, AT_UPPER, Point, Result, Status
from gpuipm.support.arrays import Floats, Mask
from gpuipm.support.clock import Clock

BETWEEN = 1
REACH = 100.0  # how far from the first vertex the face is explored, relative to each value
DISTINCT = 100.0  # values that differ by fewer tolerances than this are the same


@dataclass(frozen=True, eq=False)
class Partition:
    """The optimal partition of an LP's columns and rows.

    Attributes
    ----------
    columns, rows : ndarray of int8
        0 if at the lower bound in every optimum, 2 if at the upper bound in every optimum, and 1 if strictly
        between the bounds in some optimum.
    unique : bool
        Whether only one x is optimal.

    Examples
    --------
    >>> problem = gpuipm.Problem(c=[1, 2], A=[[1, 1]], row_lower=1, row_upper=None)
    >>> gpuipm.analysis.partition(problem, gpuipm.solve(problem))
    Partition(columns=array([1, 0], dtype=int8), rows=array([0], dtype=int8), unique=True)
    """

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]
    unique: bool


@own_memory_errors()
def partition(problem: Problem, result: Result) -> Partition:
    """Find which columns and rows of an LP are strictly between their bounds in some optimum.

    Parameters
    ----------
    problem : Problem
        A model with a linear objective.
    result : Result
        An optimal result of that model, with or without a basis.

    Returns
    -------
    Partition

    Raises
    ------
    AnalysisError
        If the model is a QP, or the result is not optimal for it.

    Examples
    --------
    >>> problem = gpuipm.Problem(c=[1, 1, 2], A=[[1, 1, 1]], row_lower=1, row_upper=1)
    >>> found = gpuipm.analysis.partition(problem, gpuipm.solve(problem))
    >>> found.columns.tolist(), found.unique
    ([1, 1, 0], False)
    """
    problem = checked_problem("partition", problem)
    check_result("partition", problem, result, Status.OPTIMAL)
    minimisation, clock = as_minimisation(problem), Clock()
    sense = sense_of(problem)
    point = Point(on_host(result.x), sense * on_host(result.y), sense * on_host(result.z))
    tableau = Tableau(minimisation, clock)
    round_to_partition(tableau, minimisation, point)
    guess = tableau.x.copy()
    with explaining_failure("partition"):
        tableau.load(result.basis or cross_over(minimisation, point, clock, lambda line: None).basis)
        if (status := optimise(tableau).status) != Status.OPTIMAL:
            raise AnalysisError(f"the result is optimal, but this model is {status}; solve it again")
        return _Face(tableau).explore(guess)


class _Face:
    def __init__(self, t: Tableau) -> None:
        self._tableau, self._start = t, t.x.copy()
        self._margin = DISTINCT * t.primal_tolerance
        self._free = np.isinf(t.lower) & np.isinf(t.upper)
        self._free_nonbasic = self._free & ~t.is_basic()
        self._at_upper = (t.upper - t.x < t.x - t.lower) & (t.lower < t.upper)
        self._between = (t.x > t.lower + self._margin) & (t.x < t.upper - self._margin)
        self._moved = np.zeros(len(t.x), dtype=bool)
        held = (np.abs(t.z) > t.dual_tolerance) & ~self._free
        t.true_lower[held] = t.true_upper[held] = t.x[held]

    def explore(self, guess: Floats) -> Partition:
        """Return the partition, by moving undecided variables off their bounds until none can move."""
        t = self._tableau
        self._try_point(guess)
        undecided = ~self._between & ~self._moved & (t.true_lower < t.true_upper)
        self._bound_near_start(undecided | self._free_nonbasic)
        while undecided.any():
            self._minimise(np.where(self._at_upper, 1.0, -1.0) * undecided)
            if not np.any(undecided & self._moved):
                break
            undecided &= ~self._moved
        if self._free_nonbasic.any() and not self._moved.any():
            # If these can move at all, they almost surely change a random objective, one way or the other.
            direction = np.random.default_rng(0).uniform(1, 2, len(t.x)) * self._free_nonbasic
            self._minimise(direction)
            self._minimise(-direction)
        states = np.where(self._between | self._moved, BETWEEN, np.where(self._at_upper, AT_UPPER, AT_LOWER))
        columns, rows = np.split(states.astype(np.int8), [t.n])
        return Partition(columns, rows, unique=not self._moved.any())

    def _try_point(self, guess: Floats) -> None:
        """Record the variables that the guess moves, if its nonbasic values give a feasible point."""
        t = self._tableau
        t.drop_shifts()
        t.x[:] = np.clip(guess, t.lower, t.upper)
        t.kernel.compute(t.check)
        if np.all(t.primal_excess() <= t.primal_tolerance):
            self._note_moves()
        t.x[:] = self._start

    def _bound_near_start(self, variables: Mask) -> None:
        """Bound the variables near the start, so that no objective is unbounded.

        The face is convex, so a variable that can move at all can move within these bounds.
        """
        t, reach = self._tableau, REACH * (1 + np.abs(self._start))
        np.maximum(t.true_lower, self._start - reach, out=t.true_lower, where=variables)
        np.minimum(t.true_upper, self._start + reach, out=t.true_upper, where=variables)

    def _minimise(self, cost: Floats) -> None:
        self._tableau.true_cost[:] = cost
        if optimise(self._tableau).status != Status.OPTIMAL:
            raise CrossoverFailure("rounding errors hide the optimal face")
        self._note_moves()

    def _note_moves(self) -> None:
        self._moved |= np.abs(self._tableau.x - self._start) > self._margin * (1 + np.abs(self._start))
