"""Reads the file that `--warm-start` names, which holds a solution or a basis."""

import warnings
from dataclasses import replace

import numpy as np

from gpuipm.errors import GpuipmWarning, OptionError
from gpuipm.io import read_basis, read_solution
from gpuipm.io.compression import inner_extension
from gpuipm.io.solutions import Solution
from gpuipm.problem import Problem
from gpuipm.result import Basis, Status
from gpuipm.support.arrays import Indices


def holds_basis(path: str) -> bool:
    return inner_extension(path) not in (".json", ".csv")


def method_for(path: str, method: str | None) -> str | None:
    """Return the method to use with this start. Only the simplex method can start from a basis."""
    if not holds_basis(path):
        return method
    if method not in (None, "auto", "simplex"):
        raise OptionError(
            f"--warm-start {path} is read as a basis, which --method {method} cannot start from; "
            "a solution's name ends in .json or .csv"
        )
    return "simplex"


def read_start(problem: Problem, path: str, encoding: str | None) -> Solution | Basis:
    """Return the start, with its rows and columns in the model's order."""
    if holds_basis(path):
        return read_basis(problem, path, encoding=encoding)
    start = read_solution(path)
    if start.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        message = f"{path} holds no point to start from, as its status is {start.status}"
        warnings.warn(message, GpuipmWarning, stacklevel=1)
    rows = _places(problem.row_names, start.row_names, "row", path)
    columns = _places(problem.col_names, start.col_names, "column", path)
    if np.array_equal(rows, np.arange(len(start.y))) and np.array_equal(columns, np.arange(len(start.x))):
        return start
    return replace(start, x=start.x[columns], y=start.y[rows], z=start.z[columns], basis=None)


def _places(wanted: list[str] | None, held: list[str], noun: str, path: str) -> Indices:
    """Return where the file has each of the model's names. A model with no names goes by position."""
    if wanted is None or wanted == held:
        return np.arange(len(held))
    place = {name: k for k, name in enumerate(held)}
    if (missing := next((name for name in wanted if name not in place), None)) is not None:
        raise OptionError(f"--warm-start {path} has no value for the model's {noun} {missing!r}")
    return np.array([place[name] for name in wanted], np.int64)
