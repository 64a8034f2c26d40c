"""The options of a solve, and their checks."""

import difflib
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gpuipm.errors import OptionError
from gpuipm.result import Basis, Iteration, Result

GENERAL_METHODS = "auto", "predictor-corrector", "homogeneous", "mehrotra", "carpenter", "long-step"
LINEAR_METHODS = "primal-affine", "dual-affine", "primal-barrier", "dual-barrier", "simplex"  # they take no Q
MOST_PIVOTS = 10**9  # the default of max_iter for the simplex method, whose iterations are many and cheap

DEVICE_NAME = re.compile(r"auto|cpu|cuda(:[0-9]+)?")
CHOICES = {
    "method": (*GENERAL_METHODS, *LINEAR_METHODS),
    "linear_solver": ("auto", "cholesky", "augmented", "pcg", "adaptive", "split-columns"),
    "preconditioner": ("auto", "diagonal", "incomplete-cholesky", "spanning-tree", "lq"),
    "ordering": ("auto", "min-degree", "min-fill", "approximate-min-fill", "nested-dissection", "staircase"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    device: str = "auto"
    fallback: bool = True
    tol: float = 1e-8
    max_iter: int = 500
    time_limit: float = math.inf
    threads: int = 0  # 0 stands for every CPU that the process may use
    presolve: bool = True
    crossover: bool = False
    finite_termination: bool = False
    method: str = "auto"
    linear_solver: str = "auto"
    preconditioner: str = "auto"
    ordering: str = "auto"
    warm_start: Result | Basis | None = None
    callback: Callable[[Iteration], object] | None = None
    verbose: bool = False

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            self._require_choice(name, isinstance(value, str) and value in choices, choices)
        for name in ("fallback", "presolve", "crossover", "finite_termination", "verbose"):
            value = getattr(self, name)
            self._require(name, isinstance(value, int | np.bool_) and value in (0, 1), "True or False")
        for name in ("max_iter", "threads"):
            value = getattr(self, name)
            self._require(name, _is_number(value) and value >= 0 and value % 1 == 0, "a whole number from 0")
            object.__setattr__(self, name, int(value))
        known_device = isinstance(self.device, str) and DEVICE_NAME.fullmatch(self.device)
        self._require_choice("device", bool(known_device), ("auto", "cpu", "cuda", "cuda:N"))
        self._require("tol", _is_number(self.tol) and 0 < self.tol < 1, "a number between 0 and 1")
        self._require("time_limit", _is_number(self.time_limit) and self.time_limit >= 0, "seconds, from 0")
        starts = Result | Basis | None if self.method == "simplex" else Result | None
        wanted = "the Result of an earlier solve or, with method='simplex', a Basis"
        self._require("warm_start", isinstance(self.warm_start, starts), wanted)
        self._require("callback", self.callback is None or callable(self.callback), "a function")
        object.__setattr__(self, "threads", self.threads or usable_cpus())

    def needing_linear_objective(self) -> str:
        """The option, if any, that cannot be used on a QP."""
        if self.method in LINEAR_METHODS:
            return f"method={self.method!r}"
        return next((name for name in ("crossover", "finite_termination") if getattr(self, name)), "")

    def _require_choice(self, name: str, holds: bool, choices: Iterable[str]) -> None:
        if not holds:
            hint = _suggestion(str(getattr(self, name)), choices)
            self._require(name, holds, f"one of {', '.join(map(repr, choices))}{hint}")

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise OptionError(f"option {name} is {getattr(self, name)!r}; it must be {wanted}")


def parse_options(given: dict[str, Any]) -> Options:
    """Options from keyword arguments. None leaves an option at its default."""
    names = [option.name for option in fields(Options)]
    for name in given:
        if name not in names:
            hint = _suggestion(name, names) or f". The options are {', '.join(names)}"
            raise OptionError(f"unknown option {name!r}{hint}")
    chosen = {name: value for name, value in given.items() if value is not None}
    options = Options(**chosen)
    if options.method == "simplex" and "max_iter" not in chosen:
        return replace(options, max_iter=MOST_PIVOTS)
    return options


def usable_cpus() -> int:
    """The CPUs that this process may run on, capped by its container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as file:
            quota, period = file.read().split()
    except OSError:
        return count
    return count if quota == "max" else min(count, math.ceil(int(quota) / int(period)))


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _suggestion(word: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.45)
    return f". Did you mean {nearest[0]!r}?" if nearest else ""
