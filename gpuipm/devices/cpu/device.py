"""The CPU as a Device: NumPy arrays, and the kernels of kernels/cpu/numeric."""

from collections.abc import Callable
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cython_blas

from gpuipm._native import numeric
from gpuipm.devices import host
from gpuipm.devices.contract import Matrix, SymmetricSystem
from gpuipm.devices.cpu.iterative import CpuIncompleteFactor, CpuNormalMatrix
from gpuipm.errors import InsufficientMemoryError
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats, Indices
from gpuipm.support.clock import Clock

numeric.use_blas(cython_blas.__pyx_capi__["dgemm"], cython_blas.__pyx_capi__["dsyrk"])

DEPENDENT_PIVOT = 0.25  # a pivot below this times the shift is rounding error, and its row is dropped
SMALL_FACTOR_BYTES = 2**24  # free memory is checked only for a larger factor
_PASSES = vars(numeric.passes)


class CpuDevice:
    name = "cpu"
    xp: ModuleType = np
    factors_indefinite = True
    steps_per_wait = 1
    solves_by_levels = False

    def __init__(self, threads: int) -> None:
        self._threads = threads

    @cached_property
    def pool(self) -> numeric.Pool:
        """The kernels' thread pool, which is created on first use."""
        return numeric.Pool(self._threads)

    def upload(self, host: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(host)

    def download(self, array: np.ndarray) -> np.ndarray:
        return array.copy()

    def fetch(self, *totals: Floats) -> Floats:
        return totals[0].copy() if len(totals) == 1 else np.concatenate(totals)

    def sweep(self, name: str, size: int, *arguments: Any) -> Floats:
        return _PASSES[name](self.pool, size, *arguments)

    def sweep_into(self, totals: Floats, name: str, size: int, *arguments: Any) -> None:
        totals[...] = _PASSES[name](self.pool, size, *arguments)

    def replay(self, steps: Callable[[], None]) -> Callable[[], None]:
        return steps

    def wait(self) -> None:
        """Do nothing, since every call has finished when it returns."""

    def matrix(self, A: sp.csc_array) -> "CpuMatrix":
        return CpuMatrix(self.pool, A)

    def normal_matrix(self, A: sp.csc_array, on_device: Matrix) -> CpuNormalMatrix:
        return CpuNormalMatrix(A)

    def incomplete_factor(self, pattern: sp.csr_array, order: Indices, clock: Clock) -> CpuIncompleteFactor:
        return CpuIncompleteFactor(pattern, order, clock)

    def factor(self, system: SymmetricSystem, clock: Clock) -> "CpuFactor":
        return CpuFactor(self.pool, system, clock)

    def suspend(self) -> None:
        """Do nothing, since the CPU device sets no state for the thread."""

    def resume(self) -> None:
        """Do nothing, since `suspend` does nothing."""

    def close(self) -> None:
        """Stop the threads and free the pool, which would be reported as a leak if it outlived Python."""
        if (pool := vars(self).pop("pool", None)) is not None:
            pool.close()


class CpuMatrix:
    def __init__(self, pool: numeric.Pool, A: sp.csc_array) -> None:
        self._pool = pool
        self._columns = numeric.Product(_compressed(A), A.shape[0])
        self._rows = numeric.Product(_compressed(sparse.transposed(A)), A.shape[1])

    def times(self, x: Floats, out: Floats) -> None:
        self._rows.multiply(self._pool, x, out)

    def transposed_times(self, y: Floats, out: Floats) -> None:
        self._columns.multiply(self._pool, y, out)

    def times_then(self, x: Floats, out: Floats, name: str, *arguments: Any) -> Floats:
        self._rows.multiply(self._pool, x, out)
        return _PASSES[name](self._pool, len(out), *arguments)

    def transposed_times_then(self, y: Floats, out: Floats, name: str, *arguments: Any) -> Floats:
        self._columns.multiply(self._pool, y, out)
        return _PASSES[name](self._pool, len(out), *arguments)


class CpuFactor:
    def __init__(self, pool: numeric.Pool, system: SymmetricSystem, clock: Clock) -> None:
        _require_room(system.factor_nonzeros)
        B, C = _compressed(system.B), _compressed(system.C)
        pattern = system.pattern
        self._factor = numeric.Factor(
            pool, pattern.indptr, pattern.indices, system.order, system.negative, B, C
        )
        _require_room(self._factor.entries)
        self._clock = clock

    def factorize(self, weights: Floats, diagonal: Floats, shift: float) -> bool:
        self._factor.factorize(weights, diagonal, shift, DEPENDENT_PIVOT * shift, self._clock.check)
        return True

    def is_definite(self, weights: Floats, diagonal: Floats) -> bool:
        """Factorise with no shift, and return whether every pivot had the expected sign."""
        return self._factor.factorize(weights, diagonal, 0.0, 0.0, self._clock.check) == 0

    def solve(self, rhs: Floats, out: Floats) -> None:
        self._factor.solve(rhs, out)

    def close(self) -> None:
        vars(self).pop("_factor", None)


def _compressed(matrix: sp.csc_array | sp.csr_array) -> numeric.Compressed:
    return numeric.Compressed(matrix.indptr, matrix.indices, matrix.data)


def _require_room(entries: int) -> None:
    needed = 8 * entries
    if needed > SMALL_FACTOR_BYTES and needed > (free := host.free_memory()):
        raise InsufficientMemoryError(
            f"the Cholesky factor has {entries:,} entries and needs {needed / 2**30:.2f} GiB, "
            f"but {free / 2**30:.2f} GiB of host memory is free"
        )
