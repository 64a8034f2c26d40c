"""A linear or quadratic program, as the user states it."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from gpuipm.errors import ModelError, own_memory_errors
from gpuipm.support import inputs, notebook, sparse
from gpuipm.support.arrays import Floats

# Q is symmetrised if Q[i, j] and Q[j, i] differ by at most this, relative to their size.
ASYMMETRY, SINGLE_PRECISION_ASYMMETRY = 1e-10, 1e-5


@dataclass(init=False, repr=False, eq=False)
class Problem:
    """A linear or convex quadratic program.

    Minimise or maximise c'x + x'Qx/2 + offset, subject to row_lower <= A x <= row_upper and lower <= x <=
    upper.

    The arguments are checked, copied to float64 and kept as attributes of the same names. These may be
    changed later; each solve checks them again. One number may be given in place of a vector. A bound that is
    None, or at least 1e20 in magnitude, is infinite. Arrays may come from NumPy, SciPy, CuPy, PyTorch, JAX
    or any library that has DLPack or the CUDA array interface.

    Parameters
    ----------
    c : array_like, shape (n,)
        The linear costs.
    A : array_like or sparse matrix, shape (m, n)
        The constraint matrix. It is kept as a `scipy.sparse.csc_array`.
    row_lower, row_upper : array_like, shape (m,)
        The bounds on A x. Equal bounds make an equality.
    lower, upper : array_like, shape (n,), default 0 and inf
        The bounds on x.
    offset : float, default 0
        The constant term of the objective.
    maximize : bool, default False
        Whether to maximise the objective.
    Q : array_like or sparse matrix, shape (n, n), optional
        A symmetric matrix, with both triangles given. It must be positive semidefinite for a minimum, and
        negative semidefinite for a maximum.
    row_names, col_names : iterable of str, optional
        The names that files and messages use.

    Raises
    ------
    ModelError
        If an argument is not valid. The message names it and the index.

    Examples
    --------
    >>> problem = gpuipm.Problem(
    ...     c=[3, 2], A=[[1, 1]], row_lower=None, row_upper=4, upper=3, maximize=True, col_names=["a", "b"]
    ... )
    >>> problem
    <Problem: maximize, 1 rows, 2 columns, 2 nonzeros>
    >>> dict(zip(problem.col_names, gpuipm.solve(problem).x.round(6).tolist()))
    {'a': 3.0, 'b': 1.0}
    """

    c: Floats
    A: sp.csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    offset: float
    maximize: bool
    Q: sp.csc_array | None
    row_names: list[str] | None
    col_names: list[str] | None

    @own_memory_errors()
    def __init__(
        self,
        *,
        c: Any,
        A: Any,
        row_lower: Any,
        row_upper: Any,
        lower: Any = 0.0,
        upper: Any = np.inf,
        offset: float = 0.0,
        maximize: bool = False,
        Q: Any = None,
        row_names: Iterable[str] | None = None,
        col_names: Iterable[str] | None = None,
    ) -> None:
        self.c, self.A, self.Q = c, inputs.as_matrix("A", A, inputs.length_of("c", c)), Q
        self.row_lower, self.row_upper, self.lower, self.upper = row_lower, row_upper, lower, upper
        self.offset, self.maximize = offset, maximize
        self.row_names = inputs.as_names("row_names", row_names, self.A.shape[0], "rows")
        self.col_names = inputs.as_names("col_names", col_names, self.A.shape[1], "columns")
        self._came_from_gpu = inputs.is_on_gpu(A)
        self._check_numbers()

    def _check_numbers(self) -> None:
        m, n = self.A.shape
        self.c = inputs.as_finite_vector("c", self.c, n, "columns")
        self.row_lower = inputs.as_bounds("row_lower", self.row_lower, m, "rows", -np.inf)
        self.row_upper = inputs.as_bounds("row_upper", self.row_upper, m, "rows", np.inf)
        self.lower = inputs.as_bounds("lower", self.lower, n, "columns", -np.inf)
        self.upper = inputs.as_bounds("upper", self.upper, n, "columns", np.inf)
        self.offset = inputs.as_finite_number("offset", self.offset)
        if not isinstance(self.maximize, int | np.bool_ | np.integer) or self.maximize not in (0, 1):
            raise ModelError(f"maximize is {self.maximize!r}; it must be True or False")
        self.maximize = bool(self.maximize)
        self.Q = None if self.Q is None else _symmetric(self.Q, n)

    def __repr__(self) -> str:
        sense, (m, n) = "maximize" if self.maximize else "minimize", self.A.shape
        return f"<Problem: {sense}, {m} rows, {n} columns, {self.A.nnz} nonzeros>"

    def _repr_html_(self) -> str:
        """Return the notebook view: the sizes, and the first columns and rows."""
        m, n = self.A.shape
        facts = {"sense": "maximize" if self.maximize else "minimize", "rows": f"{m:,}", "columns": f"{n:,}"}
        facts |= {"nonzeros": f"{self.A.nnz:,}", "offset": str(self.offset)}
        if self.Q is not None:
            facts["nonzeros in Q"] = f"{sp.coo_array(self.Q).nnz:,}"
        columns = {"name": self.col_names, "c": self.c, "lower": self.lower, "upper": self.upper}
        rows = {"name": self.row_names, "row_lower": self.row_lower, "row_upper": self.row_upper}
        return (
            notebook.summary_table("Problem", facts)
            + notebook.vector_table("Columns", columns)
            + notebook.vector_table("Rows", rows)
        )


def _symmetric(given: Any, n: int) -> sp.csc_array:
    given = inputs.on_host(given, "Q")
    Q = inputs.as_matrix("Q", given, n)
    if Q.shape != (n, n):
        raise ModelError(f"Q has shape {Q.shape}, but A has {n} columns")
    if sparse.are_equal(Q, sparse.transposed(Q)):
        return Q
    difference, roots = (Q - Q.T).tocoo(), np.sqrt(np.abs(Q.diagonal()))
    rows, columns = difference.row, difference.col
    sizes = np.maximum(roots[rows] * roots[columns], np.abs(Q[rows, columns]))
    allowed = SINGLE_PRECISION_ASYMMETRY if getattr(given, "dtype", None) == np.float32 else ASYMMETRY
    if (differs := np.abs(difference.data) > allowed * sizes).any():
        i, j = sorted((rows[differs][0], columns[differs][0]))
        raise ModelError(
            f"Q is not symmetric: Q[{i}, {j}] is {Q[i, j]}, but Q[{j}, {i}] is {Q[j, i]}. Give both triangles"
        )
    return inputs.as_matrix("Q", Q / 2 + Q.T / 2, n)


def rechecked(problem: Problem) -> Problem:
    """Return a copy that has been checked again, since a problem's fields can be changed. It may share A."""
    twin = copy.copy(problem)
    if not inputs.is_canonical(twin.A):
        twin.A = inputs.as_matrix("A", twin.A, inputs.length_of("c", twin.c))
    twin._check_numbers()
    for name, size, unit in zip(("row_names", "col_names"), twin.A.shape, ("rows", "columns"), strict=True):
        names = getattr(twin, name)
        if not isinstance(names, list) or len(names) != size:
            setattr(twin, name, inputs.as_names(name, names, size, unit))
    return twin


def as_minimisation(problem: Problem) -> Problem:
    """Return the problem as a minimisation, with the objective negated if it is a maximisation.

    The copy shares arrays with the problem, and a Q with no entries becomes None.
    """
    twin = copy.copy(problem)
    if not is_quadratic(twin):
        twin.Q = None
    if problem.maximize:
        twin.c, twin.offset, twin.maximize = -problem.c, -problem.offset, False
        twin.Q = None if twin.Q is None else -twin.Q
    return twin


def is_quadratic(problem: Problem) -> bool:
    return problem.Q is not None and problem.Q.nnz > 0


def sense_of(problem: Problem) -> float:
    """Return the factor, 1 or -1, that turns the objective into one to minimise."""
    return -1.0 if problem.maximize else 1.0


def gradient(problem: Problem, x: Floats) -> Floats:
    return problem.c if problem.Q is None else problem.c + problem.Q @ x


def objective_value(problem: Problem, x: Floats) -> float:
    quadratic = 0.0 if problem.Q is None else float(x @ (problem.Q @ x)) / 2
    return float(problem.c @ x) + quadratic + problem.offset


def linear_part(problem: Problem) -> Problem:
    """Return the LP that has the same improving rays: it drops Q and adds the rows Q x = 0."""
    if problem.Q is None:
        return problem
    twin, flat = copy.copy(problem), problem.Q[:, np.diff(problem.Q.indptr) > 0].T
    twin.A, twin.Q, twin.row_names = sp.vstack([problem.A, flat], format="csc"), None, None
    twin.row_lower = np.concatenate([problem.row_lower, np.zeros(flat.shape[0])])
    twin.row_upper = np.concatenate([problem.row_upper, np.zeros(flat.shape[0])])
    return twin


def row_label(problem: Problem, i: int) -> str:
    return f"row {i}" if problem.row_names is None else f"row {problem.row_names[i]!r}"


def column_label(problem: Problem, j: int) -> str:
    return f"column {j}" if problem.col_names is None else f"column {problem.col_names[j]!r}"
