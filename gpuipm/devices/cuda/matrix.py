"""Sparse products on the GPU. kernels/cuda/products.cu describes the layout."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.limits import require_32_bits
from gpuipm.devices.cuda.sources import AFTER_PRODUCT, WARP
from gpuipm.devices.cuda.totals import MOST_SWEEP_BLOCKS
from gpuipm.support.arrays import DeviceArray

TILE = 1024  # the work of one block, in entries plus pieces
LONGEST_SHARING = 256  # a longer piece has a tile to itself
LONGEST_PIECE = 16384


class CudaMatrix:
    """A sparse matrix on the GPU. Both A and A' are stored by rows, so no product needs atomics."""

    def __init__(self, gpu: Gpu, A: sp.csc_array) -> None:
        self._rows, self._columns = TiledRows(gpu, A.tocsr()), TiledRows(gpu, A.T.tocsr())

    def times(self, x: DeviceArray, out: DeviceArray) -> None:
        self._rows.times(x, out)

    def transposed_times(self, y: DeviceArray, out: DeviceArray) -> None:
        self._columns.times(y, out)

    def times_then(self, x: DeviceArray, out: DeviceArray, name: str, *arguments: Any) -> DeviceArray:
        return self._rows.times_then(x, out, name, arguments)

    def transposed_times_then(
        self, y: DeviceArray, out: DeviceArray, name: str, *arguments: Any
    ) -> DeviceArray:
        return self._columns.times_then(y, out, name, arguments)


class TiledRows:
    def __init__(self, gpu: Gpu, A: sp.csr_array) -> None:
        require_32_bits("the constraint matrix", A.nnz + max(A.shape))
        self._gpu, self._shape = gpu, A.shape
        pieces = np.maximum(1, -(-np.diff(A.indptr) // LONGEST_PIECE))  # in each row
        row = np.repeat(np.arange(A.shape[0]), pieces)
        number = np.arange(len(row))
        place_in_row = number - (np.cumsum(pieces) - pieces)[row]
        piece_start = np.append(A.indptr[row] + LONGEST_PIECE * place_in_row, A.nnz)
        is_long = np.diff(piece_start) > LONGEST_SHARING
        starts_tile = np.diff((piece_start[:-1] + number) // TILE, prepend=-1).astype(bool) | is_long
        starts_tile[1:] |= is_long[:-1]
        is_partial = pieces[row] > 1
        target = np.where(is_partial, -np.cumsum(is_partial), row)
        layout = (np.append(np.flatnonzero(starts_tile), len(row)), piece_start, target, A.indices)
        self._tiles = len(layout[0]) - 1
        self._layout = (*map(gpu.upload_indices, layout), gpu.upload(A.data))
        cut = np.flatnonzero(pieces > 1)
        self._cuts, self._cut_rows = len(cut), gpu.upload_indices(cut)
        self._partial_start = gpu.upload_indices(np.append(0, np.cumsum(pieces[cut])))
        self._partial = gpu.xp.empty(int(is_partial.sum()))

    def times(self, x: DeviceArray, out: DeviceArray) -> None:
        if (out.size, x.size) != self._shape:
            raise self._mismatch(x, out)
        if self._tiles:
            self._gpu.launch_blocks("multiply_tiles", self._tiles, (*self._layout, x, self._partial, out))
        if cuts := self._cuts:
            joined = cuts, self._cut_rows, self._partial_start, self._partial, out
            self._gpu.launch("join_pieces", cuts * WARP, *joined)

    def times_then(
        self, x: DeviceArray, out: DeviceArray, name: str, arguments: tuple[Any, ...]
    ) -> DeviceArray:
        gpu, tiles = self._gpu, self._tiles
        if self._cuts or name not in AFTER_PRODUCT:
            self.times(x, out)
            return gpu.sweep(name, out.size, *arguments)
        if (out.size, x.size) != self._shape:
            raise self._mismatch(x, out)
        totals, blocks = (
            gpu.new_totals(name),
            (tiles or 1) if tiles < MOST_SWEEP_BLOCKS else MOST_SWEEP_BLOCKS,
        )
        given = tiles, *self._layout, x, out, *gpu.totals.scratch, totals, *arguments
        gpu.launch_blocks("product_" + name, blocks, given)
        return totals

    def _mismatch(self, x: DeviceArray, out: DeviceArray) -> ValueError:
        return ValueError(f"a {self._shape} matrix cannot take {x.size} entries to {out.size}")
