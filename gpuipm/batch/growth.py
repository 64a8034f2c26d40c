"""Appends rows or columns to a model, and extends a start from the smaller model to the larger one."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from gpuipm.errors import ModelError
from gpuipm.io import spelling
from gpuipm.problem import Problem, gradient, rechecked, sense_of
from gpuipm.result import AT_LOWER, AT_UPPER, BASIC, FREE_AT_ZERO, Basis, Result
from gpuipm.support import inputs, sparse
from gpuipm.support.arrays import Floats


def with_rows(problem: Problem, A: Any, lower: Any, upper: Any, names: Iterable[str] | None) -> Problem:
    """Return a model with these rows after its own. It may share arrays with the given one."""
    (m, n), grown = problem.A.shape, copy.copy(problem)
    rows = _block(A, (-1, n))
    count = rows.shape[0]
    grown.row_lower = np.r_[problem.row_lower, inputs.as_bounds("row_lower", lower, count, "rows", -np.inf)]
    grown.row_upper = np.r_[problem.row_upper, inputs.as_bounds("row_upper", upper, count, "rows", np.inf)]
    grown.row_names = _names(problem.row_names, m, names, count, "rows")
    grown.A = sparse.transposed(sparse.side_by_side(sparse.transposed(problem.A), sparse.transposed(rows)))
    return rechecked(grown)


def with_columns(
    problem: Problem, c: Any, A: Any, lower: Any, upper: Any, names: Iterable[str] | None
) -> Problem:
    """Return a model with these columns after its own. They have no quadratic cost."""
    (m, n), grown = problem.A.shape, copy.copy(problem)
    columns = _block(A, (m, -1))
    count = columns.shape[1]
    grown.c = np.r_[problem.c, inputs.as_finite_vector("c", c, count, "columns")]
    grown.lower = np.r_[problem.lower, inputs.as_bounds("lower", lower, count, "columns", -np.inf)]
    grown.upper = np.r_[problem.upper, inputs.as_bounds("upper", upper, count, "columns", np.inf)]
    grown.col_names = _names(problem.col_names, n, names, count, "columns")
    grown.A = sparse.side_by_side(problem.A, columns)
    if problem.Q is not None:
        grown.Q = sparse.side_by_side(sparse.zeros(n + count, 0), problem.Q)
        grown.Q = sparse.side_by_side(grown.Q, sparse.zeros(n + count, count))
    return rechecked(grown)


def extended(start: Any, problem: Problem, shapes: set[tuple[int, int]]) -> Any:
    """Return a warm start that fits the model, if this one fits one of the `shapes` that it has grown from.

    A new row is slack, with a dual of 0. A new column is as near to 0 as its bounds allow.
    """
    if isinstance(start, Basis):
        is_earlier = (np.size(start.rows), np.size(start.columns)) in shapes
        return _extended_basis(start, problem) if is_earlier else start
    if isinstance(start, Result):
        is_earlier = (len(start.y), len(start.x)) in shapes and len(start.z) == len(start.x)
        return _extended_result(start, problem, shapes) if is_earlier else start
    if isinstance(start, np.ndarray) and any(start.shape == (n,) for _, n in shapes):
        return _extended_x(start, problem)
    return start


def _block(A: Any, shape: tuple[int, int]) -> sp.csc_array:
    """Return the new part of the matrix, whose `shape` has -1 for the count of what is new.

    A vector is one row or one column, and an empty list is none.
    """
    shared = 1 - shape.index(-1)
    size, unit = shape[shared], ("rows", "columns")[shared]
    if not sp.issparse(A := inputs.on_host(A, "A")):
        A = inputs.real_array("A", A)
    if A.ndim == 1:
        length = A.shape[0]
        A = A.reshape((min(length, 1), length or size)[:: 1 if shared else -1])
    block = inputs.as_matrix("A", A, size)
    if block.shape[shared] != size:
        raise ModelError(f"A has {block.shape[shared]} {unit}, but the model has {size}")
    return block


def _names(old: list[str] | None, size: int, given: Any, count: int, unit: str) -> list[str] | None:
    """Return all the names. If only some have one, the others get those that a file would give them."""
    new = inputs.as_names("names", given, count, unit)
    if old is None and new is None:
        return None
    taken = {*(old or ()), *(new or ())}

    def numbered(start: int, stop: int) -> list[str]:
        return [spelling.unused(f"{unit[0].upper()}{k}", taken) for k in range(start, stop)]

    return (old or numbered(0, size)) + (new or numbered(size, size + count))


def _extended_x(x: Floats, problem: Problem) -> Floats:
    return np.r_[x, np.clip(0.0, problem.lower[len(x) :], problem.upper[len(x) :])]


def _extended_basis(basis: Basis, problem: Problem) -> Basis:
    n = len(basis.columns)
    lower, upper = problem.lower[n:], problem.upper[n:]
    states = np.where(
        np.abs(upper) < np.abs(lower), AT_UPPER, np.where(lower > -np.inf, AT_LOWER, FREE_AT_ZERO)
    )
    slack = np.full(len(problem.row_lower) - len(basis.rows), BASIC, np.int8)
    return Basis(np.r_[basis.columns, states.astype(np.int8)], np.r_[basis.rows, slack])


def _extended_result(result: Result, problem: Problem, shapes: set[tuple[int, int]]) -> Result:
    x, y, z = (inputs.real_array("warm_start", part) for part in (result.x, result.y, result.z))
    (m, n), sense, reduced = problem.A.shape, sense_of(problem), result._reduced
    x, y = _extended_x(x, problem), _padded(y, m)
    # A reduced cost that would move a new column off its bound is no dual of it, but a residual.
    costs = sense * (gradient(problem, x) - problem.A.T @ y)
    duals = sense * costs * (x == np.where(costs > 0, problem.lower, problem.upper))
    if reduced is not None:
        reduced = reduced._replace(rows=_padded(reduced.rows, m), columns=_padded(reduced.columns, n))
    basis = result.basis and extended(result.basis, problem, shapes)
    return replace(result, x=x, y=y, z=np.r_[z, duals[len(z) :]], basis=basis, _reduced=reduced)


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    return np.concatenate([values, np.zeros(size - len(values), values.dtype)])
