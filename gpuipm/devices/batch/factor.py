"""The factors of a batch's Newton matrices, which differ only in their values."""

from typing import Protocol

import numpy as np
import scipy.sparse as sp

from gpuipm._native import batch
from gpuipm.devices.batch.kernels import Kernels, aligned, upload_rows
from gpuipm.devices.contract import Factor, SymmetricSystem
from gpuipm.devices.cpu.device import DEPENDENT_PIVOT
from gpuipm.devices.cuda.sources import WARP
from gpuipm.support import sparse
from gpuipm.support.arrays import DeviceArray, Indices
from gpuipm.support.clock import Clock


class BatchFactor(Factor, Protocol):
    """A factor for as many members as its vectors have columns."""

    curvature: DeviceArray  # each member's multiple of the system's Q


class Analysis:
    """The pattern of the factor and how it is assembled, as kernels/shared/batch_factor.h reads them."""

    def __init__(self, kernels: Kernels, system: SymmetricSystem, clock: Clock) -> None:
        order, negative = system.order.astype(np.int32), system.negative[system.order].astype(np.int32)
        pattern = system.pattern
        start, row, target = batch.eliminate(pattern.indptr, pattern.indices, order, negative, clock.check)
        self.kernels, self.size, self.entries = kernels, system.size, len(row)
        self.start, self.row, self.target, self.negative, self.order = map(
            kernels.upload, (start, row, target, negative, order)
        )
        self.assembly = upload_rows(kernels, _assembly(system, start, row))


class MemberFactors:
    """An LDL' factor for each of up to `width` members. A bad pivot drops a row of its own member alone."""

    curvature: DeviceArray

    def __init__(self, analysis: Analysis, width: int) -> None:
        self._analysis = analysis
        # On a GPU each member also keeps its solution here while it solves.
        self._storage = aligned(analysis.kernels, width * (analysis.entries + 2 * analysis.size))

    def factorize(self, weights: DeviceArray, diagonal: DeviceArray, shift: float) -> bool:
        found, xp, width = self._analysis, self._analysis.kernels.xp, weights.shape[1]
        source = xp.concatenate([weights, diagonal, self.curvature.reshape(1, width), xp.ones((1, width))])
        pattern = found.size, found.start, found.row, found.target, found.negative
        found.kernels.run(
            "factorise_members", WARP * width, width, *pattern, *found.assembly, source,
            shift, DEPENDENT_PIVOT * shift, self._storage,
        )  # fmt: skip
        return True

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None:
        found, width = self._analysis, rhs.shape[1]
        pattern = found.size, found.start, found.row, found.order
        found.kernels.run("solve_members", WARP * width, width, *pattern, self._storage, rhs, out)

    def close(self) -> None:
        vars(self).pop("_storage", None)


def _assembly(system: SymmetricSystem, start: Indices, row: Indices) -> sp.csr_array:
    """Return the matrix that takes (weights, diagonal, the multiple of Q, 1) to the entries of the factor."""
    B, C, size, negative = system.B, system.C.tocoo(), system.size, system.negative
    columns, owners = B.shape[1], sparse.owners_of(sparse.lengths_of(B))
    partners = B.indptr[1:][owners] - np.arange(B.nnz)  # An entry meets itself and the rest of its column.
    first = sparse.owners_of(partners)
    second = first + np.arange(len(first)) - sparse.starts_of(partners)[first]
    half, each = C.row > C.col, np.arange(size)
    i, j = C.row[half], C.col[half]
    terms = (
        (B.indices[first], B.indices[second], owners[first], B.data[first] * B.data[second]),
        (each, each, columns + each, np.ones(size)),
        (i, j, columns + size + 1 - (negative[i] & negative[j]), C.data[half]),
    )
    i, j, sources, values = map(np.concatenate, zip(*terms, strict=True))
    position = np.argsort(system.order).astype(np.int64)
    i, j = position[i], position[j]
    keys = each.repeat(np.diff(start)) * size + row
    entries = keys.searchsorted(np.minimum(i, j) * size + np.maximum(i, j))
    return sp.csr_array((values, (entries, sources)), shape=(len(row), columns + size + 2))
