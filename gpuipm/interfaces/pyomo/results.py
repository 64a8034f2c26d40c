"""Converts a `Result` to Pyomo's `Results`."""

from typing import Any, NoReturn

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader

from gpuipm.interfaces.common import has_point, is_feasible
from gpuipm.interfaces.pyomo.matrix_form import MatrixForm
from gpuipm.result import Result, Status

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INACCURATE: TerminationCondition.minStepLength,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.NUMERICAL_ERROR: TerminationCondition.error,
}


def as_results(model: Any, form: MatrixForm, result: Result, tol: float | None) -> Results:
    results = Results()
    results.termination_condition = _CONDITIONS[result.status]
    results.extra_info.iteration_count, results.extra_info.result = result.iterations, result
    if not has_point(result):
        results.solution_status = SolutionStatus.noSolution
        results.solution_loader = _EmptyLoader(model, result.message)
        return results
    results.solution_loader = _Loader(model, form, result)
    objective = result.objective if form.has_objective else None
    if result.status == Status.OPTIMAL:
        results.solution_status = SolutionStatus.optimal
        results.incumbent_objective = results.objective_bound = objective
    elif is_feasible(result, tol):
        results.solution_status, results.incumbent_objective = SolutionStatus.feasible, objective
    else:
        results.solution_status = SolutionStatus.infeasible
    return results


class _Loader(SolutionLoader):
    def __init__(self, model: Any, form: MatrixForm, result: Result) -> None:
        self._pyomo_model, self._form, self._result = model, form, result

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Any = None) -> ComponentMap:
        return self._by_variable(self._result.x.tolist(), vars_to_load)

    def get_reduced_costs(self, vars_to_load: Any = None) -> ComponentMap:
        return self._by_variable(self._result.z.tolist(), vars_to_load)

    def get_duals(self, cons_to_load: Any = None) -> dict[Any, float]:
        duals = dict(zip(self._form.constraints, self._result.y.tolist(), strict=True))
        return duals if cons_to_load is None else {wanted: duals[wanted] for wanted in cons_to_load}

    def _by_variable(self, values: list[float], wanted: Any) -> ComponentMap:
        """Return the values by variable.

        A variable that is fixed or unused has no column, and is left out.
        """
        columns = self._form.columns
        variables = columns if wanted is None else wanted
        return ComponentMap((v, values[columns[v]]) for v in variables if v in columns)


class _EmptyLoader(SolutionLoader):
    """The loader of a solve with no point. Each request raises Pyomo's error for it, with the cause."""

    def __init__(self, model: Any, cause: str) -> None:
        self._pyomo_model, self._cause = model, cause

    def get_number_of_solutions(self) -> int:
        return 0

    def get_vars(self, vars_to_load: Any = None) -> NoReturn:
        self._refuse(util.NoSolutionError)

    def get_reduced_costs(self, vars_to_load: Any = None) -> NoReturn:
        self._refuse(_NoReducedCosts)

    def get_duals(self, cons_to_load: Any = None) -> NoReturn:
        self._refuse(_NoDuals)

    def load_import_suffixes(self) -> None:
        """Load nothing. The classic interface calls this whether or not there is a solution."""

    def _refuse(self, error: Any) -> NoReturn:
        raise error(f"{self._cause} {error.default_message}")


class _NoDuals(util.NoDualsError, util.NoSolutionError):
    """There are no duals, because there is no solution."""


class _NoReducedCosts(util.NoReducedCostsError, util.NoSolutionError):
    """There are no reduced costs, because there is no solution."""
