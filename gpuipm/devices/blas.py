"""Holds NumPy's and SciPy's BLAS to one thread during a solve, as their pools would fight ours."""

import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import scipy.linalg  # noqa: F401  (loads NumPy's and SciPy's BLAS)
from threadpoolctl import ThreadpoolController


def _setter(library: Any) -> Callable[[int], None]:
    """After a fork, OpenBLAS's own setter starts its pool, which then spins for a tenth of a second.

    All else that it does for a count that the pool has had is to store it.
    """
    has_own_pool = library.internal_api == "openblas" and library.threading_layer == "pthreads"
    if has_own_pool and hasattr(library.dynlib, "blas_cpu_number"):
        return partial(setattr, ctypes.c_int.in_dll(library.dynlib, "blas_cpu_number"), "value")
    return library.set_num_threads


class _Limit:
    """Thread counts are global, so the first solve to start lowers them and the last restores them."""

    def __init__(self) -> None:
        self.lock, self.holders = threading.Lock(), 0
        # Finding them takes as long as a small solve. Done once on import, it serves forked workers too.
        libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._controls = [(library.get_num_threads, _setter(library)) for library in libraries]
        self._counts: list[int] = []

    def lower(self) -> None:
        self._counts = [get_count() for get_count, _ in self._controls]
        for _, set_count in self._controls:
            set_count(1)

    def restore(self) -> None:
        for (_, set_count), count in zip(self._controls, self._counts, strict=True):
            set_count(count)

    def reset_in_child(self) -> None:
        self.lock = threading.Lock()


_limit = _Limit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limit.reset_in_child)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    with _limit.lock:
        if _limit.holders == 0:
            _limit.lower()
        _limit.holders += 1
    try:
        yield
    finally:
        with _limit.lock:
            _limit.holders -= 1
            if _limit.holders == 0:
                _limit.restore()
