"""gpuipm as a solver for PuLP 3 and 4: `getSolver("GPUIPM")` after `register()`, or `GPUIPM()`."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any, Unpack

import numpy as np

from gpuipm.errors import ModelError
from gpuipm.interfaces.common import (
    FilePath,
    Rows,
    has_point,
    importing,
    is_feasible,
    logging_to,
    refuse_variables,
)
from gpuipm.options import SolveOptions
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.solver import solve

with importing("pulp"):
    import pulp

__all__ = ["GPUIPM", "register"]

_PULP_4 = hasattr(pulp, "LpSolveStatus")
_STATUSES = {  # in PuLP 3, and in PuLP 4
    Status.OPTIMAL: ("LpStatusOptimal", "Optimal"),
    Status.INFEASIBLE: ("LpStatusInfeasible", "Infeasible"),
    Status.UNBOUNDED: ("LpStatusUnbounded", "Unbounded"),
    Status.ITERATION_LIMIT: ("LpStatusNotSolved", "IterationLimit"),
    Status.TIME_LIMIT: ("LpStatusNotSolved", "TimeLimit"),
    Status.INTERRUPTED: ("LpStatusNotSolved", "Interrupted"),
    Status.INACCURATE: ("LpStatusUndefined", "NumericalError"),
    Status.NUMERICAL_ERROR: ("LpStatusUndefined", "NumericalError"),
}
# Two variables may have one name, and comparing variables builds a constraint. PuLP 4 makes a new object
# each time that it hands a variable out.
_identity: Callable[[Any], int] = attrgetter("id") if _PULP_4 else id


def register() -> None:
    """Make "GPUIPM" a name that `pulp.getSolver` and `pulp.listSolvers` know. A second call does nothing.

    Examples
    --------
    >>> import pulp
    >>> import gpuipm.interfaces.pulp
    >>> gpuipm.interfaces.pulp.register()
    >>> pulp.getSolver("GPUIPM", timeLimit=60).available()
    True
    """
    # PuLP 3 has no call that adds a solver, and `listSolvers` would start up every other one.
    known = pulp.apis._all_solvers
    if GPUIPM not in known:
        known.append(GPUIPM)


class _Refusal(ModelError, pulp.PulpSolverError):
    """The model is one that gpuipm does not solve."""


class GPUIPM(pulp.LpSolver):
    """gpuipm as a PuLP solver. After a solve, `problem.solverModel` is the `gpuipm.Result`.

    Parameters
    ----------
    mip : bool, default True
        If True, a model with integer variables is an error. If False, its relaxation is solved.
    msg : bool, default True
        Whether to print the log.
    timeLimit : float, optional
        The time limit in seconds.
    logPath : str or path-like, optional
        A file to which the log is written, whatever `msg` is.
    warmStart : bool, default False
        Whether to start from the variables' present values. One without a value starts at 0.
    **options
        The options of `gpuipm.solve`.

    Examples
    --------
    >>> import pulp
    >>> from gpuipm.interfaces.pulp import GPUIPM
    >>> problem = pulp.LpProblem("plan")
    >>> x = problem.add_variable("x", lowBound=0)
    >>> problem += 4 * x
    >>> problem += 2 * x >= 3
    >>> _ = problem.solve(GPUIPM(msg=False))
    >>> print(problem.solverModel.status, round(x.value(), 6))
    optimal 1.5
    """

    name = "GPUIPM"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        *,
        logPath: FilePath | None = None,
        warmStart: bool = False,
        **options: Unpack[SolveOptions],
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, logPath=logPath, warmStart=warmStart or None)
        self.optionsDict.update(options)

    def available(self) -> bool:
        """Return True, since gpuipm needs no separate program or licence."""
        return True

    def copy(self) -> "GPUIPM":
        """Return a solver with the same settings."""
        return type(self)(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: pulp.LpProblem, **options: Unpack[SolveOptions]) -> Any:
        """Solve the model and store the solution in it. `lp.solve` calls this.

        It returns the status in PuLP 3, and the `LpSolveStats` in PuLP 4.
        """
        start = pulp.apis.core.clocks() if _PULP_4 else None
        variables = lp.variables()
        constraints = lp.constraints() if callable(lp.constraints) else list(lp.constraints.values())
        try:
            if self.mip:
                _refuse_discrete(lp, variables)
            problem = _as_problem(lp, variables, constraints)
        except ModelError as error:
            raise _Refusal(str(error)) from None
        settings = {"verbose": bool(self.msg), "time_limit": self.timeLimit} | self.optionsDict | options
        if settings.pop("warmStart", False):
            settings.setdefault("warm_start", [variable.varValue or 0.0 for variable in variables])
        with logging_to(settings.pop("logPath", None)):
            lp.solverModel = result = solve(problem, **settings)
        _assign(problem, result, variables, constraints)

        in_3, in_4 = _STATUSES[result.status]
        if _PULP_4:
            feasible = bool(is_feasible(result, settings.get("tol")))
            bound = result.objective if result.status == Status.OPTIMAL else None
            return self.buildStats(lp, pulp.LpSolveStatus[in_4], feasible, start=start, best_bound=bound)
        lp.assignStatus(getattr(pulp, in_3))
        return lp.status


def _refuse_discrete(lp: pulp.LpProblem, variables: list[Any]) -> None:
    advice = "GPUIPM(mip=False) solves the relaxation."
    refuse_variables("integer", (v.name for v in variables if v.cat != pulp.LpContinuous), advice)
    if not _PULP_4:
        in_sets = (v.name for members in (*lp.sos1.values(), *lp.sos2.values()) for v in members)
        refuse_variables("special ordered set", in_sets, advice)
    elif lp.has_sos():
        raise ModelError(f"gpuipm does not solve models with special ordered set variables. {advice}")


def _as_problem(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> Problem:
    column = {_identity(variable): j for j, variable in enumerate(variables)}
    costs = np.zeros(len(variables))
    for variable, cost in lp.objective.items():
        costs[column[_identity(variable)]] = cost
    rows = Rows()
    for constraint in constraints:
        terms = constraint.items()
        rows.add((column[_identity(variable)] for variable, _ in terms), (value for _, value in terms))
    return Problem(
        c=costs,
        A=rows.matrix(len(variables)),
        row_lower=[constraint.getLb() for constraint in constraints],
        row_upper=[constraint.getUb() for constraint in constraints],
        lower=[variable.lowBound for variable in variables],
        upper=[variable.upBound for variable in variables],
        offset=lp.objective.constant,
        maximize=lp.sense == pulp.LpMaximize,
        row_names=[constraint.name or f"_C{i + 1}" for i, constraint in enumerate(constraints)],
        col_names=[variable.name for variable in variables],
    )


def _assign(problem: Problem, result: Result, variables: list[Any], constraints: list[Any]) -> None:
    """Store the values and duals in the model. If there is no point, clear those of an earlier solve."""
    if not has_point(result):
        no_dual = math.nan if _PULP_4 else None  # PuLP 4 ignores None, and would keep the earlier dual.
        for variable in variables:
            variable.varValue, variable.dj = None, no_dual
            if variable.varValue is not None:  # PuLP 4.0 ignores None here too.
                variable.varValue = math.nan
        for constraint in constraints:
            constraint.pi = constraint.slack = no_dual
        return
    for variable, value, reduced_cost in zip(variables, result.x.tolist(), result.z.tolist(), strict=True):
        variable.varValue, variable.dj = value, reduced_cost
    activities = (problem.A @ result.x).tolist()
    for constraint, activity, dual in zip(constraints, activities, result.y.tolist(), strict=True):
        constraint.pi, constraint.slack = dual, -constraint.constant - activity
