"""The two settings of the process that are changed while any solve runs.

NumPy's and SciPy's BLAS keep to one thread, as their pools would fight ours. Python's garbage collector waits
for more new objects than usual: a collection can outlast a small solve, which leaves it nothing to find.
"""

import ctypes
import gc
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import scipy.linalg  # noqa: F401  (loads NumPy's and SciPy's BLAS)
from threadpoolctl import ThreadpoolController

OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _setter(library: Any) -> Callable[[int], None]:
    """After a fork, OpenBLAS's own setter starts its pool, which then spins for a tenth of a second.

    All else that it does for a count that the pool has had is to store it.
    """
    has_own_pool = library.internal_api == "openblas" and library.threading_layer == "pthreads"
    if has_own_pool and hasattr(library.dynlib, "blas_cpu_number"):
        return partial(setattr, ctypes.c_int.in_dll(library.dynlib, "blas_cpu_number"), "value")
    return library.set_num_threads


class _Settings:
    """The first solve to start changes them, and the last to end restores them."""

    def __init__(self) -> None:
        self.lock, self.holders = threading.Lock(), 0
        # Finding them takes as long as a small solve. Done once on import, it serves forked workers too.
        libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._controls = [(library.get_num_threads, _setter(library), 1) for library in libraries]
        self._controls.append((lambda: gc.get_threshold()[0], gc.set_threshold, OBJECTS_BETWEEN_COLLECTIONS))
        self._before: list[int] = []

    def change(self) -> None:
        self._before = [read() for read, _, _ in self._controls]
        for _, write, wanted in self._controls:
            write(wanted)

    def restore(self) -> None:
        for (_, write, _), value in zip(self._controls, self._before, strict=True):
            write(value)

    def reset_in_child(self) -> None:
        self.lock = threading.Lock()


_settings = _Settings()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_settings.reset_in_child)


@contextmanager
def undisturbed() -> Iterator[None]:
    with _settings.lock:
        if _settings.holders == 0:
            _settings.change()
        _settings.holders += 1
    try:
        yield
    finally:
        with _settings.lock:
            _settings.holders -= 1
            if _settings.holders == 0:
                _settings.restore()
