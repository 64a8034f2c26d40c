"""Approximate inverses of the normal matrix, for conjugate gradients."""

from typing import Protocol

import numpy as np
import scipy.sparse as sp

from gpuipm._native.iterative import row_colours
from gpuipm.devices.contract import Device, NormalMatrix
from gpuipm.newton.contract import NumericalTrouble
from gpuipm.newton.iterative.lq import Lq
from gpuipm.support.arrays import DeviceArray, Indices
from gpuipm.support.clock import Clock

OFF_TREE_SHARE = 1.0  # Mehrotra and Wang's rho: how much of their diagonal the arcs outside the tree keep
PAIRS_PER_ENTRY = 16  # of A: the incomplete factor takes no more pairs of entries than this
LONGEST_BY_LEVELS = 256  # The rows of a column all wait for each other, so each of its entries is a level.
LEAST_SHIFT, LARGEST_SHIFT, SHIFT_GROWTH = 1e-10, 1e6, 4.0
SHIFT_AFTER_BREAKDOWN = 1e-4


class Preconditioner(Protocol):
    replayable: bool  # whether `apply` keeps the rules of `Device.replay`

    def update(self, weights: DeviceArray) -> None:
        """Follow the normal matrix, which has just taken these weights."""

    def apply(self, residual: DeviceArray, out: DeviceArray) -> None: ...


def make_preconditioner(
    name: str, device: Device, A: sp.csc_array, matrix: NormalMatrix, clock: Clock
) -> Preconditioner:
    if name == "diagonal":
        return Diagonal(device, matrix)
    if name == "lq":
        return Lq(device, A, clock)
    return SpanningTree(matrix) if name == "spanning-tree" else IncompleteCholesky(device, A, matrix, clock)


class Diagonal:
    replayable = True

    def __init__(self, device: Device, matrix: NormalMatrix) -> None:
        self._device, self._matrix = device, matrix
        self._inverse = device.xp.empty(len(matrix.diagonal))

    def update(self, weights: DeviceArray) -> None:
        self._device.sweep("invert", len(self._inverse), 1.0, self._matrix.diagonal, self._inverse)

    def apply(self, residual: DeviceArray, out: DeviceArray) -> None:
        self._device.sweep("weigh", len(out), self._inverse, residual, out)


class SpanningTree:
    """Mehrotra and Wang's: the heaviest spanning tree, which tends to the optimal basis, plus a diagonal."""

    replayable = True

    def __init__(self, matrix: NormalMatrix) -> None:
        self._factor = matrix.tree_factor()

    def update(self, weights: DeviceArray) -> None:
        self._factor.factorize(OFF_TREE_SHARE)

    def apply(self, residual: DeviceArray, out: DeviceArray) -> None:
        self._factor.solve(residual, out)


class IncompleteCholesky:
    """With no fill. The longest columns of A, which would make the matrix dense, give only their diagonal."""

    replayable = True

    def __init__(self, device: Device, A: sp.csc_array, matrix: NormalMatrix, clock: Clock) -> None:
        # Rows with few entries go first: less fill is dropped, and a hub's row is never searched through.
        order = np.argsort(np.bincount(A.indices, minlength=A.shape[0]), kind="stable").astype(np.int32)
        longest = _longest_taken(np.diff(A.indptr).astype(np.int64))
        longest = min(longest, LONGEST_BY_LEVELS) if device.solves_by_levels else longest
        pattern, by_weight = _lower_triangle(A, order, longest)
        if device.solves_by_levels:
            # Rows of one colour share no entry, so there are no more levels than colours.
            order = order[np.argsort(row_colours(pattern.indptr, pattern.indices), kind="stable")]
            del pattern, by_weight
            pattern, by_weight = _lower_triangle(A, order, longest)
        self._matrix, self._by_weight = matrix, device.matrix(by_weight)
        self._factor = device.incomplete_factor(pattern, order, clock)
        self._entries = device.xp.empty(pattern.nnz)
        self._shift = LEAST_SHIFT

    def update(self, weights: DeviceArray) -> None:
        self._by_weight.times(weights, self._entries)
        self._shift = max(self._shift / SHIFT_GROWTH, LEAST_SHIFT)
        while not self._factor.factorize(self._entries, self._matrix.diagonal, self._shift, self._shift / 2):
            self._shift = max(self._shift * SHIFT_GROWTH, SHIFT_AFTER_BREAKDOWN)
            if self._shift > LARGEST_SHIFT:
                raise NumericalTrouble("the incomplete factorisation broke down at every shift")

    def apply(self, residual: DeviceArray, out: DeviceArray) -> None:
        self._factor.solve(residual, out)


def _lower_triangle(A: sp.csc_array, order: Indices, longest: int) -> tuple[sp.csr_array, sp.csc_array]:
    """The strictly lower pattern of A A' in this order, and the matrix from weights to its entries.

    Columns with more than `longest` entries are left out.
    """
    (rows, columns), lengths = A.shape, np.diff(A.indptr).astype(np.int64)
    column = np.repeat(np.arange(columns), lengths)
    # Each entry is paired with those before it in its column.
    partners = np.where(lengths[column] <= longest, np.arange(A.nnz) - A.indptr[column], 0)
    second = np.repeat(np.arange(A.nnz), partners)
    first = second - (np.repeat(np.cumsum(partners), partners) - np.arange(len(second)))
    place = np.argsort(order)[A.indices]
    keys = np.maximum(place[first], place[second]) * rows + np.minimum(place[first], place[second])
    keys, entry = np.unique(keys, return_inverse=True)
    row, other = (part.astype(np.int32) for part in np.divmod(keys, max(rows, 1)))
    pattern = sp.csr_array((np.ones(len(keys), dtype=bool), (row, other)), shape=(rows, rows))
    places = entry.astype(np.int32), column[second].astype(np.int32)
    return pattern, sp.csc_array((A.data[first] * A.data[second], places), shape=(len(keys), columns))


def _longest_taken(lengths: Indices) -> int:
    counts = np.bincount(lengths, minlength=1)
    length = np.arange(len(counts), dtype=np.float64)
    pairs = np.cumsum(counts * length * (length - 1) / 2)
    return int(np.searchsorted(pairs, PAIRS_PER_ENTRY * lengths.sum() + 1e6, side="right")) - 1
