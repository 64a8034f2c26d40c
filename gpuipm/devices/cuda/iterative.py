"""The GPU's side of conjugate gradients: the normal matrix, and factors that are solved level by level."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm._native.iterative import row_levels
from gpuipm.devices.contract import Matrix
from gpuipm.devices.cpu.iterative import CpuNormalMatrix
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.matrix import TiledRows
from gpuipm.devices.cuda.sources import BLOCK, WARP
from gpuipm.support.arrays import DeviceArray, Indices

WIDE_LEVEL = 4 * BLOCK  # a level that needs more threads than this gets its own kernel launch


class CudaNormalMatrix:
    def __init__(self, gpu: Gpu, A: sp.csc_array, on_device: Matrix) -> None:
        self._gpu, self._host_A, self._A = gpu, A, on_device
        self._squares = TiledRows(gpu, A.power(2).tocsr())
        self.diagonal, self._raised_by = gpu.xp.empty(A.shape[0]), gpu.xp.empty(A.shape[0])
        self._by_columns = gpu.xp.empty(A.shape[1])

    def update(self, weights: DeviceArray, shift: float, floor: float) -> None:
        self._weights, self._shift, self._floor = weights, shift, floor
        raising = shift, floor, self.diagonal, self._raised_by
        self._squares.times_then(weights, self.diagonal, "raise_diagonal", raising)

    def times(self, x: DeviceArray, out: DeviceArray) -> None:
        by_columns = self._by_columns
        self._A.transposed_times_then(x, by_columns, "weigh", self._weights, by_columns, by_columns)
        self._A.times_then(by_columns, out, "add_weighted", self._raised_by, x, out)

    def tree_factor(self) -> "CudaTreeFactor":
        return CudaTreeFactor(self._gpu, self, CpuNormalMatrix(self._host_A))

    def copy_to(self, twin: CpuNormalMatrix) -> None:
        twin.update(self._gpu.download(self._weights), self._shift, self._floor)


class _Rows(NamedTuple):
    lanes: int  # the threads for each row
    start: DeviceArray
    column: DeviceArray
    entry: DeviceArray

    @classmethod
    def of(cls, gpu: Gpu, start: Indices, column: Indices, entry: DeviceArray) -> "_Rows":
        """A row gets a warp, unless the typical entry is in a row that would leave half of it idle."""
        lengths = np.diff(start).astype(np.float64)
        typical = math.ceil(lengths @ lengths / max(len(column), 1))
        lanes = min(1 << max(typical - 1, 0).bit_length(), WARP)
        return cls(lanes, gpu.upload_indices(start), gpu.upload_indices(column), entry)


class _Levels:
    """The launches of kernels/cuda/levels.cu for one triangle. Its row i is row order[i] of the vectors."""

    def __init__(self, gpu: Gpu, level_start: Indices, row_at: Indices, order: Indices) -> None:
        self._gpu, self._work, self._widths = gpu, gpu.xp.empty(len(order)), np.diff(level_start)
        self._layout = tuple(map(gpu.upload_indices, (level_start, row_at, order)))
        self._launches: dict[int, list[tuple[int, int, int]]] = {}

    def run(self, kernel: str, lanes: int, *arguments: Any, step: int = 1) -> None:
        if lanes not in self._launches:
            self._launches[lanes] = _plan_launches(lanes * self._widths.astype(np.int64))
        for launch in self._launches[lanes][::step]:
            self._gpu.launch(kernel, *launch, *self._layout, *arguments)

    def solve(
        self, lower: _Rows, inverse_pivot: DeviceArray, upper: _Rows, rhs: DeviceArray, out: DeviceArray
    ) -> None:
        self.run("forward_levels", lower.lanes, *lower, rhs, self._work)
        self.run("backward_levels", upper.lanes, *upper, inverse_pivot, self._work, out, step=-1)


def _plan_launches(threads: Indices) -> list[tuple[int, int, int]]:
    """Return each launch's threads, first level and number of levels, given the threads of each level."""
    wide = np.flatnonzero(threads > WIDE_LEVEL)
    breaks = np.unique(np.concatenate([[0, len(threads)], wide, wide + 1])).tolist()
    return [
        (int(threads[first]) if threads[first] > WIDE_LEVEL else BLOCK, first, end - first)
        for first, end in pairwise(breaks)
    ]


class CudaTreeFactor:
    """A spanning-tree preconditioner that is built on the host once an iteration, and applied on the GPU."""

    def __init__(self, gpu: Gpu, matrix: CudaNormalMatrix, twin: CpuNormalMatrix) -> None:
        self._gpu, self._matrix, self._twin, self._host = gpu, matrix, twin, twin.tree_factor()

    def factorize(self, share: float) -> None:
        gpu = self._gpu
        self._matrix.copy_to(self._twin)
        self._host.factorize(share)
        node, parent, depth_start, multiplier, inverse_pivot = self._host.tree.arrays()
        size, places = len(node), np.arange(len(node) + 1)
        # The roots come first, and the other places are sorted by their parents.
        roots = int(depth_start[1]) if size else 0
        entry, parent = gpu.upload(multiplier[roots:]), parent[roots:]
        children = _Rows.of(gpu, np.searchsorted(parent, places), places[roots:size], entry)
        parents = _Rows.of(gpu, np.maximum(places - roots, 0), parent, entry)
        self._factor = children, gpu.upload(inverse_pivot), parents
        self._levels = _Levels(gpu, size - depth_start[::-1], places[:size][::-1], node)

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None:
        self._levels.solve(*self._factor, rhs, out)


class CudaIncompleteFactor:
    """An incomplete Cholesky factor. Its levels are found once, for the factorisation and both solves."""

    def __init__(self, gpu: Gpu, pattern: sp.csr_array, order: Indices) -> None:
        self._gpu, xp, indices = gpu, gpu.xp, gpu.upload_indices
        level = row_levels(pattern.indptr, pattern.indices)
        level_start = np.concatenate([[0], np.cumsum(np.bincount(level))])
        self._levels = _Levels(gpu, level_start, np.argsort(level, kind="stable"), order)
        places = sp.csr_array(
            (np.arange(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape
        ).tocsc()
        self._lower, self._upper = (
            _Rows.of(gpu, rows.indptr, rows.indices, xp.empty(pattern.nnz)) for rows in (pattern, places)
        )
        self._transposing, self._inverse_pivot = indices(places.data), xp.empty(len(order))

    def factorize(self, entries: DeviceArray, diagonal: DeviceArray, shift: float, least: float) -> bool:
        gpu, (_, start, column, lower) = self._gpu, self._lower
        fault = gpu.xp.zeros(1, dtype="int32")
        given = start, column, entries, diagonal, shift, least
        self._levels.run("factorise_levels", WARP, *given, lower, self._inverse_pivot, fault)
        gpu.launch("gather_entries", len(lower), len(lower), self._transposing, lower, self._upper.entry)
        return not gpu.download(fault)[0]

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None:
        self._levels.solve(self._lower, self._inverse_pivot, self._upper, rhs, out)
