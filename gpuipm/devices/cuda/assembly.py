"""Forms a SymmetricSystem on the GPU. kernels/cuda/assembly.cu describes the layout."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.contract import SymmetricSystem
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.limits import require_32_bits
from gpuipm.devices.cuda.sources import BLOCK, WARP
from gpuipm.support.arrays import DeviceArray, Floats

# An entry of B W B' gets LANES[k] threads if the shorter of its two rows has at most LENGTHS[k] entries.
LENGTHS = (4, 32, 2048)
LANES = (1, 4, WARP, BLOCK)
DENSE_SHARE = 0.25  # from this density of B, cuBLAS multiplies it as a dense matrix

Storing = tuple[Any, ...]  # the arguments of store_entry, from `size` on


def assembly_bytes(system: SymmetricSystem) -> int:
    """Return an upper estimate of an assembly's memory, including a solver's copy of both triangles."""
    size, width = system.B.shape
    for_B = 8 * size * (2 * width + size) if _is_dense(system.B) else 12 * system.B.nnz
    return for_B + 34 * system.pattern.nnz + 100 * size


class Assembly:
    """The lower triangle of S P K P' S: P is the pivot order, and S makes the diagonal +-1.

    The scaling turns the libraries' absolute pivot thresholds into relative ones.
    """

    def __init__(self, gpu: Gpu, system: SymmetricSystem) -> None:
        self._gpu, self.size, order = gpu, system.size, system.order
        rank = np.empty(self.size, np.int32)
        rank[order] = np.arange(self.size)
        pattern = system.pattern
        row, column = np.repeat(rank, np.diff(pattern.indptr)), rank[pattern.indices]
        below, diagonal = row > column, np.arange(self.size, dtype=np.int32)
        self._host_row = row = np.concatenate([diagonal, row[below]])
        self._host_column = column = np.concatenate([diagonal, column[below]])
        self._count = len(row)
        self._order, self._row, self._column = map(gpu.upload_indices, (order, row, column))
        self._entries, self._scale = gpu.xp.empty(self._count), gpu.xp.empty(self.size)
        self.take_values(system)

    def take_values(self, system: SymmetricSystem) -> None:
        """Take B and C from a system with this one's pattern and order."""
        gpu, order, row, column = self._gpu, system.order, self._host_row, self._host_column
        vars(self).pop("_products", None)  # Its memory is freed first.
        constant = system.C.tocsr()[order[row], order[column]] if system.C.nnz else np.zeros(self._count)
        products = _DenseProducts if _is_dense(system.B) else _SparseProducts
        self._products = products(gpu, system.B.tocsr()[order], row, column, constant)

    def form(self, weights: DeviceArray, diagonal: DeviceArray, shift: float, fault: DeviceArray) -> None:
        """Assemble the matrix. Set fault[0] if an entry is not finite, since the libraries may not check."""
        launch, size, count, entries = self._gpu.launch, self.size, self._count, self._entries
        storing = size, self._order, diagonal, shift, entries, self._scale, fault
        self._products.form(weights, self._row, self._column, storing)
        launch(
            "scale_triangle", count - size, size, count, self._row, self._column, self._scale, entries, fault
        )

    def both_triangles(self) -> sp.csr_array:
        """Return the full pattern with sorted indices.

        Each value is the index of the entry that goes there.
        """
        row, column, size = self._host_row, self._host_column, self.size
        entry = np.arange(self._count, dtype=np.int32)
        places = np.concatenate([row, column[size:]]), np.concatenate([column, row[size:]])
        full = sp.csr_array((np.concatenate([entry, entry[size:]]), places), shape=(size, size))
        full.sort_indices()
        return full

    def gather(self, source: DeviceArray, values: DeviceArray) -> None:
        self._gpu.launch("gather_entries", len(source), len(source), source, self._entries, values)

    def scatter(self, dense: DeviceArray) -> None:
        dense.fill(0)
        count = self._count
        self._gpu.launch(
            "scatter_entries", count, self.size, count, self._row, self._column, self._entries, dense
        )

    def into_pivot_order(self, given: DeviceArray, scaled: DeviceArray) -> None:
        self._gpu.launch("into_pivot_order", self.size, self.size, self._order, self._scale, given, scaled)

    def out_of_pivot_order(self, scaled: DeviceArray, out: DeviceArray) -> None:
        self._gpu.launch("out_of_pivot_order", self.size, self.size, self._order, self._scale, scaled, out)


class SparseCopy:
    """The assembled matrix in compressed rows with both triangles, as cuSOLVER and cuDSS take it."""

    def __init__(self, gpu: Gpu, assembly: Assembly) -> None:
        full = assembly.both_triangles()
        self._assembly, self.size, self.nonzeros = assembly, assembly.size, int(full.nnz)
        self.start, self.index, self._source = map(gpu.upload_indices, (full.indptr, full.indices, full.data))
        # An analysis may look at the values, so they start as the identity.
        self.values = gpu.upload((full.data < self.size).astype(np.float64))
        gpu.wait()  # an analysis runs on the host, and may copy these back outside our stream

    def refresh(self) -> None:
        self._assembly.gather(self._source, self.values)


class _SparseProducts:
    def __init__(
        self, gpu: Gpu, B: sp.csr_array, row: np.ndarray, column: np.ndarray, constant: Floats
    ) -> None:
        require_32_bits("the constraint matrix", B.nnz)
        B.sum_duplicates()
        self._gpu, self._constant = gpu, gpu.upload(constant)
        self._B = (
            B.shape[1],
            gpu.upload_indices(B.indptr),
            gpu.upload_indices(B.indices),
            gpu.upload(B.data),
        )
        length = np.diff(B.indptr)
        kind = np.searchsorted(LENGTHS, np.minimum(length[row], length[column]))
        counts = np.bincount(kind, minlength=len(LANES))
        starts = [
            np.arange(end - count, end, BLOCK // lanes)
            for count, end, lanes in zip(counts, np.cumsum(counts), LANES, strict=True)
        ]
        block_lanes = np.repeat(LANES, [len(part) for part in starts])
        chosen = np.concatenate([np.flatnonzero(kind == k) for k in range(len(LANES))])
        self._blocks = tuple(
            map(gpu.upload_indices, (np.concatenate([*starts, [len(kind)]]), block_lanes, chosen))
        )

    def form(self, weights: DeviceArray, row: DeviceArray, column: DeviceArray, storing: Storing) -> None:
        arguments = *self._blocks, row, column, *self._B, weights, self._constant, *storing
        self._gpu.launch("form_entries", len(self._blocks[1]) * BLOCK, *arguments)


class _DenseProducts:
    def __init__(
        self, gpu: Gpu, B: sp.csr_array, row: np.ndarray, column: np.ndarray, constant: Floats
    ) -> None:
        self._gpu, self._B, self._constant = gpu, gpu.upload(B.toarray()), gpu.upload(constant)

    def form(self, weights: DeviceArray, row: DeviceArray, column: DeviceArray, storing: Storing) -> None:
        product = (self._B * weights) @ self._B.T
        self._gpu.launch("pick_entries", len(row), len(row), row, column, product, self._constant, *storing)


def _is_dense(B: sp.csc_array) -> bool:
    return bool(B.nnz > DENSE_SHARE * B.shape[0] * B.shape[1])
