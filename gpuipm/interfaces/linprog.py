"""`linprog`, with the arguments and the result of SciPy's."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from gpuipm.errors import ModelError, OptionError, own_memory_errors
from gpuipm.interfaces.common import refuse_variables
from gpuipm.options import Options, parse_options
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.solver import solve
from gpuipm.support import inputs
from gpuipm.support.arrays import Floats

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
_RENAMED = {
    "maxiter": "max_iter",
    "disp": "verbose",
    "primal_feasibility_tolerance": "tol",
    "dual_feasibility_tolerance": "tol",
    "ipm_optimality_tolerance": "tol",
}
_CODES = {
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.INACCURATE: 4,
    Status.NUMERICAL_ERROR: 4,
    Status.INTERRUPTED: 4,
}
_BLOCKS = ("ineqlin", "eqlin", "lower", "upper")


class _NotNumbersError(ModelError, TypeError):
    """An argument cannot be read as numbers. It is also a TypeError, which is what SciPy raises."""


@own_memory_errors()
def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Any = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> "OptimizeResult":
    """Minimise c'x subject to A_ub x <= b_ub, A_eq x = b_eq and bounds, as `scipy.optimize.linprog` does.

    Parameters
    ----------
    c : array_like
        The costs.
    A_ub, b_ub, A_eq, b_eq : array_like, optional
        The inequalities and the equalities. The matrices may be sparse.
    bounds : sequence or scipy.optimize.Bounds, default (0, None)
        A (lower, upper) pair for each variable, or one pair for all. None means no bound.
    method : str, default "highs"
        One of SciPy's method names. gpuipm solves the model in every case, and returns a vertex unless the
        method is "interior-point".
    callback : None
        SciPy's callback is not supported. Pass gpuipm's as `options["callback"]`.
    options : mapping, optional
        The options of `gpuipm.solve`, and SciPy's `maxiter`, `disp` and tolerances. An unknown or invalid
        option is ignored with a warning.
    x0 : array_like, optional
        Ignored, with a warning.
    integrality : array_like, optional
        Integer variables are an error with method="highs". Other methods warn, and solve the relaxation.

    Returns
    -------
    scipy.optimize.OptimizeResult
        It has SciPy's fields, such as `x`, `fun`, `success`, `status` and `ineqlin.marginals`.

    Examples
    --------
    >>> answer = gpuipm.linprog([-3, -2], A_ub=[[1, 1]], b_ub=[4], bounds=(0, 3))
    >>> answer.success, answer.fun, answer.x
    (True, -11.0, array([3., 1.]))
    """
    method = str(method).lower()
    if method not in _METHODS:
        raise OptionError(f"Unknown solver {method!r}; method must be one of {', '.join(_METHODS)}")
    if callback is not None:
        raise NotImplementedError("SciPy's callback is not supported; pass gpuipm's as options['callback']")
    if x0 is not None:
        _warn("x0 is used only when method is 'revised simplex' in SciPy, and never by gpuipm.")
    costs, integrality = _costs(c), inputs.on_host(integrality, "integrality")
    if np.any(integrality) and method == "highs":
        columns = np.flatnonzero(np.broadcast_to(integrality, costs.shape))
        refuse_variables("integer", (f"x[{j}]" for j in columns), "Drop integrality to solve the relaxation.")
    elif np.any(integrality):
        _warn(f"integrality is ignored with method={method!r}, as in SciPy; the relaxation is solved.")
    settings: dict[str, Any] = {"crossover": method != "interior-point"} | _settings(options or {})
    A_ub, b_ub = _constraints("ub", A_ub, b_ub, len(costs))
    A_eq, b_eq = _constraints("eq", A_eq, b_eq, len(costs))
    lower, upper = _bounds(bounds, len(costs))

    if (beyond := np.maximum(lower, -upper) >= inputs.INFINITE_BOUND).any():
        j = int(beyond.argmax())
        message = f"Infeasible: no number meets the bounds ({lower[j]}, {upper[j]}) of x[{j}]."
        return _without_point(Result(status=Status.INFEASIBLE, message=message, x=None, y=None, z=None))
    problem = Problem(
        c=costs,
        A=sp.vstack([A_ub, A_eq]),
        row_lower=np.concatenate([np.full(len(b_ub), -np.inf), b_eq]),
        row_upper=np.concatenate([b_ub, b_eq]),
        lower=lower,
        upper=upper,
    )
    result = solve(problem, **settings)
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return _without_point(result)
    return _with_point(result, problem, b_ub, b_eq)


def _warn(message: str, depth: int = 1) -> None:
    from scipy.optimize import OptimizeWarning  # slow to import, like OptimizeResult below

    warnings.warn(message, OptimizeWarning, stacklevel=depth + 3)  # One frame is the decorator's.


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return gpuipm's options. As in SciPy, an unknown or invalid one is left out with a warning."""
    settings: dict[str, Any] = {}
    known = {option.name for option in fields(Options)}
    for given, value in options.items():
        name = _RENAMED.get(given, given)
        if name not in known:
            _warn(f"Unrecognized options detected: {given!r} is not used by gpuipm.", depth=2)
        elif value is not None:
            try:
                parse_options({name: value})
            except OptionError as error:
                _warn(f"{given!r} is ignored: {error}", depth=2)
            else:  # of several tolerances, the tightest holds
                settings[name] = min(value, settings[name]) if name in settings else value
    return settings


def _numbers(name: str, value: Any, none: float | None = None) -> Floats:
    try:
        return inputs.real_array(name, value, none)
    except ModelError as error:
        raise _NotNumbersError(str(error)) from None


def _costs(c: Any) -> Floats:
    costs = _numbers("c", c)
    if costs.size == 0:
        raise ModelError("c is empty; it needs one entry for each variable")
    return inputs.as_finite_vector("c", costs, costs.size, "columns")


def _constraints(kind: str, A: Any, b: Any, columns: int) -> tuple[sp.csc_array, Floats]:
    A_name, b_name = f"A_{kind}", f"b_{kind}"
    if not sp.issparse(A := inputs.on_host(A, A_name)):
        A = _numbers(A_name, [] if A is None else A)
    matrix, sides = inputs.as_matrix(A_name, A, columns), _numbers(b_name, [] if b is None else b)
    if matrix.shape[1] != columns:
        raise ModelError(f"{A_name} has {matrix.shape[1]} columns, but c has {columns} entries")
    if matrix.shape[0] != sides.size:
        raise ModelError(f"{b_name} has {sides.size} entries, but {A_name} has {matrix.shape[0]} rows")
    return matrix, inputs.as_finite_vector(b_name, sides, sides.size, "rows")


def _bounds(bounds: Any, columns: int) -> tuple[Floats, Floats]:
    """Return the lower and the upper bounds. None and NaN both mean no bound."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # a scipy.optimize.Bounds
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.atleast_2d(_numbers("bounds", [] if bounds is None else bounds, none=np.nan))
    if pairs.size == 0:
        pairs = np.array([[0, np.inf]])
    if pairs.shape not in ((columns, 2), (1, 2), (2, 1)):
        raise ModelError(f"bounds has shape {pairs.shape}; give one (lower, upper) pair, or {columns}")
    lower, upper = np.broadcast_to(pairs.reshape(-1, 2), (columns, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _without_point(result: Result) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    return OptimizeResult(
        **dict.fromkeys(("x", "fun", "slack", "con")),
        **{name: OptimizeResult(residual=None, marginals=None) for name in _BLOCKS},
        success=result.status == Status.OPTIMAL,
        status=_CODES[result.status],
        message=result.message,
        nit=result.iterations,
        crossover_nit=result.stats.crossover_iterations,
    )


def _with_point(result: Result, problem: Problem, b_ub: Floats, b_eq: Floats) -> "OptimizeResult":
    answer, x, z = _without_point(result), result.x, result.z
    slack, con = np.split(np.concatenate([b_ub, b_eq]) - problem.A @ x, [len(b_ub)])
    answer.update(x=x, fun=result.objective, slack=slack, con=con)
    answer.ineqlin.update(residual=slack, marginals=result.y[: len(b_ub)])
    answer.eqlin.update(residual=con, marginals=result.y[len(b_ub) :])
    at_lower, at_upper = (z > 0) & np.isfinite(problem.lower), (z < 0) & np.isfinite(problem.upper)
    answer.lower.update(residual=x - problem.lower, marginals=np.where(at_lower, z, 0.0))
    answer.upper.update(residual=problem.upper - x, marginals=np.where(at_upper, z, 0.0))
    return answer
