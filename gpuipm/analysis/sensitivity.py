"""Sensitivity analysis: how far one cost or one bound can change while the basis stays optimal."""

from dataclasses import dataclass

import numpy as np

from gpuipm.analysis.common import AnalysisError, check_result, checked_problem
from gpuipm.crossover.simplex import SMALLEST_PIVOT
from gpuipm.crossover.tableau import Tableau
from gpuipm.errors import own_memory_errors
from gpuipm.problem import Problem, as_minimisation
from gpuipm.result import Result, Status
from gpuipm.support.arrays import Floats
from gpuipm.support.clock import Clock
from gpuipm.verification.residuals import measure, overall_error

STILL_OPTIMAL = 1e-6


@dataclass(frozen=True, eq=False)
class Ranging:
    """The range of each cost and bound in which the basis stays optimal, if all other data is unchanged.

    Attributes
    ----------
    c, lower, upper : ndarray, shape (n, 2)
        The lowest and highest value of each entry of the `Problem` field of the same name.
    row_lower, row_upper : ndarray, shape (m, 2)
        The same for the rows. Equal bounds, such as those of an equality, move together and share a range.

    Examples
    --------
    >>> problem = gpuipm.Problem(c=[1, 2], A=[[1, 1]], row_lower=1, row_upper=None, upper=5)
    >>> gpuipm.analysis.ranging(problem, gpuipm.solve(problem, crossover=True)).row_lower
    array([[0., 5.]])
    """

    c: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


@own_memory_errors()
def ranging(problem: Problem, result: Result) -> Ranging:
    """Compute how far each cost and each bound of an LP can change while the basis stays optimal.

    Parameters
    ----------
    problem : Problem
        A model with a linear objective.
    result : Result
        An optimal result with a basis, as `solve(problem, crossover=True)` returns.

    Returns
    -------
    Ranging

    Raises
    ------
    AnalysisError
        If the model is a QP, or the result has no basis that is optimal for it.

    Examples
    --------
    >>> problem = gpuipm.Problem(c=[1, 2], A=[[1, 1]], row_lower=1, row_upper=None)
    >>> gpuipm.analysis.ranging(problem, gpuipm.solve(problem, crossover=True)).c.tolist()
    [[0.0, 2.0], [1.0, inf]]
    """
    return ranging_within(problem, result, Clock())


def ranging_within(problem: Problem, result: Result, clock: Clock) -> Ranging:
    """As `ranging`, but it raises OutOfTime at the clock's limit."""
    problem = checked_problem("ranging", problem)
    check_result("ranging", problem, result, Status.OPTIMAL)
    if result.basis is None:
        raise AnalysisError("ranging needs a basis, but the result has none; solve with crossover=True")
    minimisation = as_minimisation(problem)
    t = Tableau(minimisation, clock)
    t.load(result.basis)
    t.recompute()
    if t.kernel.repairs or overall_error(measure(minimisation, t.point())) > STILL_OPTIMAL:
        raise AnalysisError("the result's basis is not optimal for this model; solve it again")

    fall, rise = t.kernel.ranges(SMALLEST_PIVOT, t.check)
    cost = (_cost_ranges(t, fall, rise) / t.unit[:, None])[: t.n]
    lower, upper = (ranges * t.unit[:, None] + 0.0 for ranges in _bound_ranges(t, fall, rise))
    cost = (-cost[:, ::-1] if problem.maximize else cost) + 0.0
    return Ranging(cost, lower[: t.n], upper[: t.n], lower[t.n :], upper[t.n :])


def _cost_ranges(t: Tableau, fall: Floats, rise: Floats) -> Floats:
    """Return the cost ranges. A nonbasic cost changes only its own reduced cost, which must keep its sign."""
    basic = t.is_basic()
    fall = np.where(basic, fall, np.where(t.x < t.upper, np.maximum(t.z, 0.0), np.inf))
    rise = np.where(basic, rise, np.where(t.x > t.lower, np.maximum(-t.z, 0.0), np.inf))
    return np.column_stack([t.cost - fall, t.cost + rise])


def _bound_ranges(t: Tableau, fall: Floats, rise: Floats) -> tuple[Floats, Floats]:
    """Return the ranges of the lower and of the upper bounds.

    A nonbasic variable moves with its active bound. An inactive bound can move up to the variable's value.
    """
    basic, fixed = t.is_basic(), t.lower == t.upper
    x, endless = np.clip(t.x, t.lower, t.upper), np.full(len(t.x), np.inf)
    lowest, highest = x - np.where(basic, 0.0, fall), x + np.where(basic, 0.0, rise)
    lower, upper = np.column_stack([-endless, x]), np.column_stack([x, endless])
    at_lower, at_upper = ~basic & (x == t.lower), ~basic & (x == t.upper)
    lower[at_lower] = np.column_stack([lowest, np.minimum(highest, t.upper)])[at_lower]
    upper[at_upper] = np.column_stack([np.maximum(lowest, t.lower), highest])[at_upper]
    lower[fixed] = upper[fixed] = np.column_stack([lowest, highest])[fixed]
    return lower, upper
