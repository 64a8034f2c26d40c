"""A linear program, as the user states it."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from gpuipm import inputs
from gpuipm.arrays import Floats
from gpuipm.errors import ModelError


@dataclass(init=False, repr=False, eq=False)
class Problem:
    """Minimise or maximise c'x + x'Qx/2 + offset with row_lower <= Ax <= row_upper and lower <= x <= upper.

    The arguments are copied and checked. A may be a nested list, a NumPy or CuPy array, or a sparse
    matrix of any format; it is kept as a `scipy.sparse.csc_array`. A single number stands for a whole
    vector. A bound that is None, or 1e20 or more in magnitude, is infinite.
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
        self.Q = None if self.Q is None else inputs.as_matrix("Q", self.Q, n)
        if self.Q is not None and self.Q.shape != (n, n):
            raise ModelError(f"Q has shape {self.Q.shape}, but A has {n} columns")

    def __repr__(self) -> str:
        sense, (m, n) = "maximize" if self.maximize else "minimize", self.A.shape
        return f"<Problem: {sense}, {m} rows, {n} columns, {self.A.nnz} nonzeros>"


def rechecked(problem: Problem) -> Problem:
    """A copy that has passed the checks again, since a problem's fields can be changed. It may share A."""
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
    """The problem, or the minimisation of minus its objective. The two share their other arrays."""
    if not problem.maximize:
        return problem
    twin = copy.copy(problem)
    twin.c, twin.offset, twin.maximize = -problem.c, -problem.offset, False
    twin.Q = None if problem.Q is None else -problem.Q
    return twin


def row_label(problem: Problem, i: int) -> str:
    return f"row {i}" if problem.row_names is None else f"row {problem.row_names[i]!r}"


def column_label(problem: Problem, j: int) -> str:
    return f"column {j}" if problem.col_names is None else f"column {problem.col_names[j]!r}"
