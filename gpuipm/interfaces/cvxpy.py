"""gpuipm as a CVXPY solver: `problem.solve(solver="GPUIPM")` after `register()`, or `solver=GPUIPM()`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm import errors
from gpuipm.batch.sequence import UPDATABLE, Solver
from gpuipm.interfaces.common import (
    has_point,
    importing,
    refuse_variables,
    release,
    seconds_spent,
    symmetric_part,
)
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.support.arrays import Floats

with importing("cvxpy"):
    from cvxpy import SolverError, __version__, settings
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

__all__ = ["GPUIPM", "register"]

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INACCURATE: settings.OPTIMAL_INACCURATE,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
    Status.NUMERICAL_ERROR: settings.SOLVER_ERROR,
}


class _ModelError(errors.ModelError, SolverError):
    pass


class _OptionError(errors.OptionError, SolverError):
    pass


class _DeviceError(errors.DeviceError, SolverError):
    pass


class _MemoryError(errors.InsufficientMemoryError, SolverError):
    pass


class _FileError(errors.FileFormatError, SolverError):
    pass


class _OtherError(errors.GpuipmError, SolverError):
    pass


@contextmanager
def _as_solver_errors() -> Iterator[None]:
    """Make each error of gpuipm also a SolverError, on which CVXPY and its callers try the next solver."""
    try:
        yield
    except errors.GpuipmError as error:
        twins = _ModelError, _OptionError, _DeviceError, _MemoryError, _FileError, _OtherError
        twin = next(twin for twin in twins if isinstance(error, twin.__bases__[0]))
        raise twin(str(error)) from error


def register() -> None:
    """Make "GPUIPM" a name that CVXPY knows, in `solver`, `solver_path` and `installed_solvers`.

    gpuipm comes last in CVXPY's order of preference. A second call does nothing.

    Examples
    --------
    >>> import cvxpy as cp
    >>> import gpuipm.interfaces.cvxpy
    >>> gpuipm.interfaces.cvxpy.register()
    >>> x = cp.Variable()
    >>> print(round(cp.Problem(cp.Minimize(4 * x), [2 * x >= 3]).solve(solver="GPUIPM"), 6))
    6.0
    """
    solver = GPUIPM()
    # CVXPY 1.8 would choose it for a mixed-integer QP, ahead of a conic solver that can solve one.
    solver.MIP_CAPABLE = release(__version__) >= (1, 9)
    defines.SOLVER_MAP_QP.setdefault(solver.name(), solver)
    # skfolio copies the installed solvers when it is imported, which is usually before this call.
    skfolio = getattr(sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", [])
    for names in (defines.QP_SOLVERS, defines.INSTALLED_SOLVERS, skfolio):
        if solver.name() not in names:
            names.append(solver.name())


class _Kept(NamedTuple):
    """The entry in CVXPY's solver cache, which lasts from one solve of a problem to the next."""

    solver: Solver
    shape: tuple[int, int]
    options: dict[str, Any]


class GPUIPM(QpSolver):
    """gpuipm as a CVXPY solver, for LPs and convex QPs.

    Further keyword arguments of `problem.solve` are the options of `gpuipm.solve`. CVXPY takes `method` for
    itself, so they may also be given as a dictionary, `gpuipm_options`. After a solve,
    `problem.solver_stats.extra_stats` is the `gpuipm.Result`. The methods are for CVXPY to call.

    Examples
    --------
    >>> import cvxpy as cp
    >>> from gpuipm.interfaces.cvxpy import GPUIPM
    >>> x = cp.Variable(2)
    >>> problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) == 2])
    >>> print(round(problem.solve(solver=GPUIPM(), tol=1e-9), 6), x.value.round(6))
    2.0 [1. 1.]
    """

    BOUNDED_VARIABLES = True
    MIP_CAPABLE = True  # only so that `apply` is reached, and can reject the variables by name

    def __eq__(self, other: object) -> bool:
        """Make all instances equal, since CVXPY reuses a compiled problem only for an equal solver."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        """Return the name under which CVXPY reports this solver."""
        return "GPUIPM"

    def import_solver(self) -> None:
        """Do nothing, since gpuipm is already imported."""

    def cite(self, data: dict[str, Any]) -> str:
        """Return a BibTeX entry for gpuipm."""
        return "@misc{gpuipm, title = {gpuipm: an interior-point solver for CPUs and NVIDIA GPUs}}"

    def apply(self, problem: Any) -> Any:
        """Return the problem's matrices, or raise SolverError if it has integer variables."""
        integer = [v.name() for v in problem.variables if v.attributes["integer"] or v.attributes["boolean"]]
        with _as_solver_errors():
            refuse_variables("integer", integer, "Declare them continuous, or use a mixed-integer solver.")
        return super().apply(problem)

    @_as_solver_errors()
    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        """Solve the matrices from `apply`, with the cached `Solver` if the shape and options are the same."""
        options: dict[str, Any] = {"verbose": verbose, **(solver_opts or {})}
        options.pop("use_quad_obj", None)  # CVXPY's own
        options |= options.pop("gpuipm_options", {})
        problem, cache = _as_problem(data), {} if solver_cache is None else solver_cache
        kept = cache.get(self.name())
        if kept is not None and (kept.shape, kept.options) == (problem.A.shape, options):
            kept.solver.update(**{name: getattr(problem, name) for name in UPDATABLE})
        else:
            kept = cache[self.name()] = _Kept(Solver(problem, **options), problem.A.shape, options)
        return kept.solver.solve(warm_start=bool(warm_start))

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        """Convert a `Result` to CVXPY's solution."""
        status = _STATUSES[solution.status]
        details = {
            settings.SOLVE_TIME: seconds_spent(solution),
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        if not has_point(solution):
            failure = failure_solution(status, details)
            if solution.dual_ray is not None:
                failure.dual_vars = self._duals(solution.dual_ray, inverse_data)
            return failure
        value = solution.objective + inverse_data[settings.OFFSET]
        point = {inverse_data[self.VAR_ID]: solution.x}
        return Solution(status, value, point, self._duals(solution.y, inverse_data), details)

    def _duals(self, y: Floats, inverse_data: Any) -> dict[int, Any]:
        """Return CVXPY's duals, which are -y because they multiply Ax - b in the Lagrangian."""
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return get_dual_values(0.0 - y, extract_dual_value, constraints)


def _as_problem(data: dict[str, Any]) -> Problem:
    """Return the Problem for CVXPY's form: minimise x'Px/2 + q'x subject to Ax = b and Fx <= g."""
    b, g = data[settings.B], data[settings.G]
    return Problem(
        c=data[settings.Q],
        A=sp.vstack([data[settings.A], data[settings.F]]),
        row_lower=np.concatenate([b, np.full(len(g), -np.inf)]),
        row_upper=np.concatenate([b, g]),
        lower=data[settings.LOWER_BOUNDS],
        upper=data[settings.UPPER_BOUNDS],
        Q=symmetric_part(data[settings.P]),
    )
