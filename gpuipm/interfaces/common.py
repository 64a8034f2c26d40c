"""What the adapters share."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any

import scipy.sparse as sp

from gpuipm.errors import ModelError, OptionError
from gpuipm.options import Options
from gpuipm.result import Result, Status
from gpuipm.support.log import copied_to

FilePath = str | os.PathLike[str]

FLOORS = {"cvxpy": "1.8", "linopy": "0.8", "pulp": "3.3", "pyomo": "6.10.1"}  # as in the package's extras
_MOST_NAMES = 5


def release(version: str) -> tuple[int, ...]:
    """Return the numbers with which a version starts: (6, 10, 1) for "6.10.1.dev0"."""
    return tuple(map(int, re.findall(r"\d+", re.split(r"[^\d.]", version)[0])))


@contextmanager
def importing(tool: str) -> Iterator[None]:
    """Refuse a tool that is too old, and add installation advice to an ImportError in the block.

    `tool` names the package and its extra.
    """
    found = next(iter(metadata.distributions(name=tool)), None)
    if found is not None and release(found.version) < release(FLOORS[tool]):
        needs = f"gpuipm needs {tool} {FLOORS[tool]} or later, but {found.version} is installed"
        raise ImportError(f"{needs}: pip install --upgrade {tool}", name=tool)
    try:
        yield
    except ImportError as error:
        advice = f"gpuipm.interfaces.{tool} needs a supported {tool}: pip install 'gpuipm[{tool}]' ({error})"
        raise type(error)(advice, name=error.name) from error


@contextmanager
def logging_to(path: FilePath | None) -> Iterator[None]:
    """Write the log of the solve in the block to this file, if there is one."""
    if path is None:
        yield
        return
    try:
        file = open(os.fspath(path), "w", encoding="utf-8")  # noqa: SIM115 - only this call's error is caught
    except OSError as error:
        raise OptionError(f"the log file {os.fspath(path)!r} cannot be written: {error.strerror}") from error
    with file, copied_to(file):
        yield


def refuse_variables(kind: str, names: Iterable[object], advice: str) -> None:
    """Raise a ModelError that lists these unsupported variables, if there are any."""
    found = [repr(str(name)) for name in names]
    if found:
        more = f" and {len(found) - _MOST_NAMES:,} more" if len(found) > _MOST_NAMES else ""
        listed = ", ".join(found[:_MOST_NAMES]) + more
        raise ModelError(f"gpuipm does not solve models with {kind} variables: {listed}. {advice}")


def has_point(result: Result) -> bool:
    """Return whether x is an optimum, or the best point found before the solve stopped."""
    return result.status not in (Status.INFEASIBLE, Status.UNBOUNDED, Status.NUMERICAL_ERROR)


def is_feasible(result: Result, tol: float | None) -> bool:
    """Return whether x is a point that meets the constraints to the solve's tolerance."""
    if result.status == Status.OPTIMAL:
        return True
    return has_point(result) and result.residuals.primal <= (tol or Options.tol)


def seconds_spent(result: Result) -> float:
    return sum(result.stats.seconds.values())


def symmetric_part(Q: Any) -> Any:
    """Return (Q + Q')/2, which has the same x'Qx, or None if Q is empty.

    A tool's own matrix may be one triangle, or symmetric only up to rounding.
    """
    return None if Q is None or Q.nnz == 0 else (Q + Q.T) / 2


class Rows:
    """A sparse matrix that is built one row at a time."""

    def __init__(self) -> None:
        self._starts = [0]
        self._columns: list[int] = []
        self._values: list[float] = []

    def add(self, columns: Iterable[int], values: Iterable[float]) -> None:
        self._columns.extend(columns)
        self._values.extend(values)
        self._starts.append(len(self._values))

    def matrix(self, width: int) -> sp.csr_array:
        shape = len(self._starts) - 1, width
        return sp.csr_array((self._values, self._columns, self._starts), shape=shape, dtype=float)
