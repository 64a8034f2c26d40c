"""gpuipm as a linopy solver: `model.solve("gpuipm")` after `register()`, or `solve(model)`."""

import enum
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import scipy.sparse as sp

from gpuipm import solver
from gpuipm.analysis import iis
from gpuipm.errors import ModelError, OptionError
from gpuipm.interfaces.common import (
    FilePath,
    has_point,
    importing,
    is_feasible,
    logging_to,
    refuse_variables,
    seconds_spent,
    symmetric_part,
)
from gpuipm.io import read_basis, write_basis, write_solution
from gpuipm.options import SolveOptions
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.support.arrays import Floats

with importing("linopy"):
    from linopy import Model, constants, solvers

__all__ = ["register", "solve"]

_CONDITIONS = {
    Status.OPTIMAL: "optimal",
    Status.INACCURATE: "imprecise",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.ITERATION_LIMIT: "iteration_limit",
    Status.TIME_LIMIT: "time_limit",
    Status.INTERRUPTED: "user_interrupt",
    Status.NUMERICAL_ERROR: "internal_solver_error",
}


class _Name(enum.Enum):
    """linopy's own enumeration of solver names cannot be extended."""

    GPUIPM = "gpuipm"


class _Solver(solvers.Solver):
    """What `model.solver` holds after a solve. linopy reads `solver_name` and `solver_model` from it."""

    display_name = "gpuipm"
    solver_name = _Name.GPUIPM
    infeasible: tuple[Problem, Result, Any] | None = None  # with the label of each row

    @classmethod
    def is_available(cls) -> bool:
        return True

    def conflicting_labels(self) -> list[int]:
        """Return the labels of the constraints in an irreducible infeasible subset."""
        if self.infeasible is not None:
            problem, result, labels = self.infeasible
            return sorted(labels[iis(problem, result).rows].tolist())
        condition = self.status.termination_condition.value
        if condition not in ("optimal", "unbounded"):
            raise ValueError(f"the model is not known to be infeasible: its solve ended with {condition!r}")
        return []


@functools.cache
def register() -> None:
    """Make "gpuipm" a name that `Model.solve` knows, and so PyPSA's `optimize`. A second call does nothing.

    linopy's list of solvers is closed, so this wraps `Model.solve` and `Model.compute_infeasibilities`.
    Calls that concern another solver pass through unchanged.

    Examples
    --------
    >>> import linopy
    >>> import gpuipm.interfaces.linopy
    >>> gpuipm.interfaces.linopy.register()
    >>> model = linopy.Model()
    >>> model.add_objective(4 * model.add_variables(lower=1.5, name="x"))
    >>> model.solve("gpuipm", time_limit=60)
    ('ok', 'optimal')
    >>> model.solver_name, model.solver_model.objective
    ('gpuipm', 6.0)
    """
    Model.solve = _knowing_our_name(Model.solve)
    linopys_infeasibilities = Model.compute_infeasibilities

    @functools.wraps(linopys_infeasibilities)
    def compute_infeasibilities(self: Model) -> list[int]:
        ours = isinstance(self.solver, _Solver)
        return self.solver.conflicting_labels() if ours else linopys_infeasibilities(self)

    Model.compute_infeasibilities = compute_infeasibilities


def _knowing_our_name(linopys_solve: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(linopys_solve)

    @functools.wraps(linopys_solve)
    def wrapper(*positional: Any, **keywords: Any) -> Any:
        call = signature.bind(*positional, **keywords)
        call.apply_defaults()
        given = call.arguments
        if given["solver_name"] != _Name.GPUIPM.value or given["remote"] is not None or given["mock_solve"]:
            return linopys_solve(*positional, **keywords)
        return _solve_by_name(given["self"], given, dict(given["solver_options"]))

    return wrapper


def _solve_by_name(model: Model, given: dict[str, Any], options: dict[str, Any]) -> tuple[str, str]:
    """Solve as `Model.solve` would with these arguments. The matrices are passed in memory for any io_api."""
    if given["io_api"] not in (None, *solvers.IO_APIS):
        raise OptionError(f"io_api is {given['io_api']!r}; it must be None or one of {solvers.IO_APIS}")
    if "log_to_console" in options:  # PyPSA passes this on as a solver option.
        options.setdefault("verbose", bool(options.pop("log_to_console")))
    if given["sanitize_zeros"]:
        model.constraints.sanitize_zeros()
    problem, matrices = _as_problem(model)
    if given["keep_files"]:
        model.to_file(_in_a_folder(given["problem_fn"] or model.get_problem_file()), progress=False)
    if given["basis_fn"]:
        options.setdefault("crossover", True)
    if given["warmstart_fn"]:
        options = {"warm_start": read_basis(problem, given["warmstart_fn"]), "method": "simplex"} | options

    with logging_to(given["log_fn"]):
        result = solver.solve(problem, **options)
    outcome = _assign(model, problem, matrices, result, options)
    model.solver.solver_model = result
    if given["keep_files"]:
        path = _in_a_folder(given["solution_fn"] or model.get_solution_file())
        write_solution(problem, result, path, format="json")
    if given["basis_fn"] and result.basis is not None:
        write_basis(problem, result.basis, _in_a_folder(given["basis_fn"]))
    return outcome


def _in_a_folder(path: FilePath) -> Path:
    """Return the path, having made its folder as linopy does."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return Path(path)


def solve(model: Model, **options: Unpack[SolveOptions]) -> tuple[str, str]:
    """Solve a linopy model, and store the solution and the duals in it.

    Unlike a solve by name, this leaves `model.solver_model` empty, so that PyPSA can copy the network.

    Parameters
    ----------
    model : linopy.Model
        An LP or a convex QP, with continuous variables only.
    **options
        The options of `gpuipm.solve`.

    Returns
    -------
    tuple of str
        linopy's status and termination condition.

    Examples
    --------
    >>> import linopy
    >>> from gpuipm.interfaces.linopy import solve
    >>> model = linopy.Model()
    >>> x = model.add_variables(lower=0, name="x")
    >>> demand = model.add_constraints(2 * x >= 3)
    >>> model.add_objective(4 * x)
    >>> solve(model)
    ('ok', 'optimal')
    >>> round(float(x.solution), 6)
    1.5
    """
    problem, matrices = _as_problem(model)
    return _assign(model, problem, matrices, solver.solve(problem, **options), dict(options))


def _assign(
    model: Model, problem: Problem, matrices: Any, result: Result, options: dict[str, Any]
) -> tuple[str, str]:
    """Store the result in the model, and return linopy's status and termination condition."""
    status = constants.Status.from_termination_condition(_CONDITIONS[result.status])
    status.legacy_status = result.message
    solution = constants.Solution()
    # Before the first iteration, x only holds a place, unless it happens to be feasible.
    if has_point(result) and (result.iterations > 0 or is_feasible(result, options.get("tol"))):
        primal = _by_label(result.x, matrices.vlabels, model.variables)
        dual = _by_label(result.y, matrices.clabels, model.constraints)
        solution = constants.Solution(primal, dual, result.objective)
    elif status.is_ok:  # linopy counts every limit as "ok", and PyPSA then reads the values.
        status.status = constants.SolverStatus.warning
    report = constants.SolverReport(runtime=seconds_spent(result), barrier_iterations=result.iterations)

    # A callback would stop the model from being pickled.
    record = _Solver(io_api="direct", options={name: options[name] for name in options.keys() - {"callback"}})
    record.status, record.solution, record.report = status, solution, report
    if result.status == Status.INFEASIBLE:
        record.infeasible = problem, result, matrices.clabels
    model.reset_solution()
    return model.assign_result(constants.Result(status, solution, result, "gpuipm", report), record)


def _refuse_discrete(model: Model) -> None:
    advice = "Declare them continuous, or use a mixed-integer solver."
    refuse_variables("integer", [*model.integers, *model.binaries], advice)
    refuse_variables("semi-continuous", model.semi_continuous, advice)
    refuse_variables("special ordered set", model.variables.sos, advice)
    for name, constraint in model.constraints.items():
        if constraint.is_indicator:
            raise ModelError(f"gpuipm does not solve models with indicator constraints: {name!r}")


def _as_problem(model: Model) -> tuple[Problem, Any]:
    """Return the model as a Problem, and linopy's matrices, which have the label of each row and column."""
    _refuse_discrete(model)
    model.constraints.sanitize_infinities()
    matrices = model.matrices
    problem = Problem(
        c=matrices.c,
        A=sp.csc_array((0, len(matrices.c))) if matrices.A is None else matrices.A,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        lower=matrices.lb,
        upper=matrices.ub,
        maximize=model.objective.sense == "max",
        Q=symmetric_part(matrices.Q),
    )
    return problem, matrices


def _by_label(values: Floats, labels: Any, blocks: Any) -> Floats:
    """Return the values indexed by linopy's labels, with NaN for masked and removed entries."""
    scattered = np.full(max((block.range[1] for _, block in blocks.items()), default=0), np.nan)
    scattered[labels] = values
    return scattered
