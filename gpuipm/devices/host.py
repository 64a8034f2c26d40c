"""The host's shared resources: its BLAS threads and its memory."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (loads NumPy's and SciPy's BLAS)
from threadpoolctl import ThreadpoolController


class _BlasLimit:
    """BLAS thread counts are global, so the first solve to start lowers them and the last restores them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        # Finding them takes as long as a small solve. Done once on import, it serves forked workers too.
        self.libraries = ThreadpoolController().select(user_api="blas")
        self.holders = 0
        self.limiter: Any = None

    def reset_in_child(self) -> None:
        self.lock = threading.Lock()


_blas = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_blas.reset_in_child)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Our own threads share the work; NumPy's and SciPy's BLAS pools would only fight them."""
    with _blas.lock:
        if _blas.holders == 0:
            _blas.limiter = _blas.libraries.limit(limits=1)
        _blas.holders += 1
    try:
        yield
    finally:
        with _blas.lock:
            _blas.holders -= 1
            if _blas.holders == 0:
                _blas.limiter.restore_original_limits()


def free_memory() -> float:
    """Bytes that this process can still take: the least that the machine, its container and ulimit allow."""
    machine = _field("/proc/meminfo", "MemAvailable:") * 1024
    container = _field("/sys/fs/cgroup/memory.max", "") - _field("/sys/fs/cgroup/memory.stat", "anon ", 0)
    process = (
        _field("/proc/self/limits", "Max address space") - _field("/proc/self/status", "VmSize:", 0) * 1024
    )
    return min(machine, container, process)


def _field(path: str, label: str, otherwise: float = math.inf) -> float:
    """The number after `label` in one of the kernel's files, or `otherwise` where it gives none."""
    try:
        lines = Path(path).read_text().splitlines()
    except OSError:
        return otherwise
    words = next((line[len(label) :].split() for line in lines if line.startswith(label)), [])
    return float(words[0]) if words and words[0].isdigit() else otherwise
