"""The kernels of a batch, and how the CPU runs them."""

from types import ModuleType
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from gpuipm._native import batch
from gpuipm.support.arrays import DeviceArray, Floats

LANES = batch.LANES  # The width of a batch's vectors is a multiple of this.


class Kernels(Protocol):
    """A batch's vectors are contiguous float64 arrays with `width` columns."""

    name: str  # "cpu" or "cuda:N"
    xp: ModuleType

    def upload(self, host: np.ndarray) -> DeviceArray: ...

    def download(self, array: DeviceArray) -> np.ndarray: ...

    def run(self, name: str, threads: int, *arguments: Any) -> None:
        """Run a kernel of kernels/cuda/batch/members.cu, or its twin on the CPU. A GPU uses `threads`."""

    def sweep(self, name: str, size: int, width: int, arguments: tuple[Any, ...]) -> DeviceArray:
        """Run a pass on every member, and return a row for each of its totals.

        Where the pass takes a float, the argument may be an array with an entry for each member.
        """


class CpuKernels:
    """These hold no state, so several threads can share them."""

    name = "cpu"
    xp: ModuleType = np

    def upload(self, host: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(host)

    def download(self, array: np.ndarray) -> np.ndarray:
        return array

    def run(self, name: str, threads: int, *arguments: Any) -> None:
        getattr(batch, name)(*arguments)

    def sweep(self, name: str, size: int, width: int, arguments: tuple[Any, ...]) -> Floats:
        return getattr(batch.passes, name)(size, width, *arguments).reshape(-1, width)


def upload_rows(kernels: Kernels, matrix: sp.csr_array | sp.csc_array) -> tuple[DeviceArray, ...]:
    """Return a matrix's starts, indices and values, as the kernels take them."""
    starts, indices = (array.astype(np.int32, copy=False) for array in (matrix.indptr, matrix.indices))
    return tuple(map(kernels.upload, (starts, indices, matrix.data)))


def aligned(kernels: Kernels, size: int) -> DeviceArray:
    """Return a vector that starts on a cache line, as a GPU's always does."""
    room = kernels.xp.empty(size + 8)
    return room[-room.ctypes.data % 64 // 8 :] if isinstance(room, np.ndarray) else room
