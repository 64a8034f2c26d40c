"""What a solve returns."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuipm.support import notebook
from gpuipm.support.arrays import DeviceArray, Floats, Mask
from gpuipm.support.plot import plot_convergence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AT_LOWER, BASIC, AT_UPPER, FREE_AT_ZERO = 0, 1, 2, 3


class Status(StrEnum):
    """Why a solve ended. Each member equals its name in lower case, as a string.

    Attributes
    ----------
    OPTIMAL
        The residuals and the gap are within `tol` on the model as given.
    INFEASIBLE
        No x satisfies the constraints. `Result.dual_ray` proves it, unless a lower bound exceeds its upper
        bound; then the message names them.
    UNBOUNDED
        `Result.x` is feasible, and the objective improves without limit along `Result.primal_ray`.
    INACCURATE
        The solver stalled, at a point that is optimal to 1e-4 but not to `tol`.
    NUMERICAL_ERROR
        The solver stalled further from an optimum.
    ITERATION_LIMIT, TIME_LIMIT, INTERRUPTED
        A limit, Ctrl-C or the callback stopped the solve. The result holds the best point so far.

    Examples
    --------
    >>> status = gpuipm.solve([[1, 1]], [-1], [1, 1]).status
    >>> status == gpuipm.Status.INFEASIBLE == "infeasible"
    True
    """

    OPTIMAL = "optimal"
    INACCURATE = "inaccurate"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


class Point(NamedTuple):
    """A primal-dual point on the host, with c + Qx = A'y + z when it is dual feasible."""

    x: Floats
    y: Floats
    z: Floats


class ReducedPoint(NamedTuple):
    """A point of a presolved model or of its dual, and masks of the original rows and columns that remain."""

    point: Point
    rows: Mask
    columns: Mask
    dualized: bool


@dataclass(frozen=True, eq=False)
class Basis:
    """A simplex basis, as `solve` returns with crossover=True or method="simplex".

    Attributes
    ----------
    columns, rows : ndarray of int8
        The state of each column and row: 0 at its lower bound, 1 basic, 2 at its upper bound, 3 free and
        nonbasic at zero.

    Examples
    --------
    >>> basis = gpuipm.solve([[1, 2]], [4], [1, 1], crossover=True).basis
    >>> basis.columns
    array([0, 1], dtype=int8)
    >>> gpuipm.solve([[1, 2]], [6], [1, 1], method="simplex", warm_start=basis).iterations
    0
    """

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]


def basis_fault(basis: Basis, name: str, shape: tuple[int, int]) -> str:
    """Return why this is not a basis of a model of this shape, or "" if it is.

    The message refers to the basis as `name`.
    """
    for noun, given, count in (("columns", basis.columns, shape[1]), ("rows", basis.rows, shape[0])):
        states = np.asarray(given)
        if states.shape != (count,):
            return f"{name}.{noun} has shape {states.shape}, but the model has {count} {noun}"
        if len(wrong := np.flatnonzero(~np.isin(states, (AT_LOWER, BASIC, AT_UPPER, FREE_AT_ZERO)))):
            return f"{name}.{noun}[{wrong[0]}] is {states[wrong[0]]}; it must be 0, 1, 2 or 3"
    return ""


class _Record(Mapping[str, Any]):
    """A record whose fields read as `record.name` and as `record["name"]`; `dict(record)` gives them all."""

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


@dataclass(frozen=True)
class Residuals(_Record):
    """The relative errors of a point on the model as given.

    The status `optimal` requires primal, dual and gap <= tol, and componentwise <= 100 tol.
    """

    primal: float
    dual: float
    gap: float
    componentwise: float


@dataclass(frozen=True)
class Iteration(_Record):
    """One line of the log. Objectives are in the user's sense; residuals are those of the scaled model."""

    iteration: int
    primal_objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    mu: float
    primal_step: float
    dual_step: float
    seconds: float


@dataclass
class Stats(_Record):
    """Statistics of a solve: the sizes after presolve, the linear algebra used, and the seconds by phase."""

    rows: int = 0
    columns: int = 0
    nonzeros: int = 0
    method: str = "none"
    method_reason: str = ""
    linear_solver: str = "none"
    linear_solver_reason: str = ""
    preconditioner: str = "none"
    ordering: str = "none"
    factor_nonzeros: int = 0
    factor_flops: float = 0.0
    factorizations: int = 0
    solves: int = 0
    pcg_iterations: int = 0
    pdhg_iterations: int = 0
    crossover_iterations: int = 0
    seconds: dict[str, float] = field(default_factory=dict)


@dataclass(kw_only=True, repr=False, eq=False)
class Result:
    """The outcome of a solve, in the sense and units of the model as given.

    Attributes
    ----------
    status : Status
        Why the solve ended.
    message : str
        The same in words, with what to try next.
    objective : float
        The objective at x, with its offset. It is NaN if infeasible, and infinite if unbounded.
    x : ndarray
        The values of the variables. The vectors are CuPy arrays if A was one.
    y, z : ndarray
        The row duals and the reduced costs, with c + Q x = A'y + z. Each is the derivative of the objective
        with respect to the active bound.
    dual_ray : ndarray or None
        If infeasible, a Farkas certificate with one multiplier for each row. A positive multiplier applies to
        `row_lower`, and a negative one to `row_upper`.
    primal_ray : ndarray or None
        If unbounded, a direction from the feasible x along which the objective improves without limit.
    basis : Basis or None
        The optimal basis, after crossover or the simplex method.
    iterations : int
        The number of iterations, restarts included.
    device : str
        Where the solve ran: "cpu" or "cuda:N".
    residuals : Residuals
        The relative errors `primal`, `dual`, `gap` and `componentwise`.
    history : list of Iteration
        A record of each iteration: `iteration`, `primal_objective`, `dual_objective`, `primal_residual`,
        `dual_residual`, `gap`, `mu`, `primal_step`, `dual_step` and `seconds`.
    stats : Stats
        The sizes after presolve, the linear algebra used, and `seconds` by phase.

    Examples
    --------
    >>> result = gpuipm.solve([[1, 2]], [4], [1, 1])
    >>> print(result.status, round(result.objective, 6))
    optimal 2.0
    >>> print(result.x.round(6), result.y.round(6), result.z.round(6))
    [0. 2.] [0.5] [0.5 0. ]
    """

    status: Status
    objective: float = math.nan
    x: DeviceArray
    y: DeviceArray
    z: DeviceArray
    dual_ray: DeviceArray | None = None
    primal_ray: DeviceArray | None = None
    basis: Basis | None = None
    iterations: int = 0
    device: str = "cpu"
    message: str = ""
    residuals: Residuals = field(default_factory=lambda: Residuals(math.nan, math.nan, math.nan, math.nan))
    history: list[Iteration] = field(default_factory=list)
    stats: Stats = field(default_factory=Stats)
    _reduced: ReducedPoint | None = None  # for a warm start

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot the objectives, residuals and step lengths of each iteration. This needs matplotlib.

        Parameters
        ----------
        path : str or path-like, optional
            A .png, .svg or .pdf file to save. Without one, the figure belongs to `pyplot`, which can show it.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = gpuipm.solve([[1, 2]], [4], [1, 1], presolve=False).plot("run.svg")
        >>> [axes.get_ylabel() for axes in figure.axes]
        ['objective', 'relative error', 'step length']
        """
        title = f"{self.status} after {self.iterations} iterations on {self.device}"
        return plot_convergence(self.history, title, path)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, objective {self.objective:.10g}, "
            f"{self.iterations} iterations on {self.device}>"
        )

    def _repr_html_(self) -> str:
        """Return the notebook view: the outcome, and the first entries of each vector."""
        facts = {
            "status": self.status,
            "objective": self.objective,
            "iterations": f"{self.iterations} on {self.device}",
            "residuals": ", ".join(f"{name} {value:.1e}" for name, value in self.residuals.items()),
            "message": self.message,
        }
        col_names, row_names = self._names()
        columns = {"name": col_names, "x": self.x, "z": self.z, "primal_ray": self.primal_ray}
        rows = {"name": row_names, "y": self.y, "dual_ray": self.dual_ray}
        return (
            notebook.summary_table(type(self).__name__, facts)
            + notebook.vector_table("Columns", columns)
            + notebook.vector_table("Rows", rows)
        )

    def _names(self) -> tuple[list[str] | None, list[str] | None]:
        """Return the names of the columns and of the rows. Only a result read from a file has them."""
        return None, None
