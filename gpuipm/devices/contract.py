"""The interface that a device offers to the interior-point loop and the Newton systems.

Device vectors are contiguous float64 arrays of `Device.xp`. Index structures are built once on the host and
passed in. No method waits for the device unless its docstring says so.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from gpuipm.support.arrays import DeviceArray, Floats, Indices, Mask
from gpuipm.support.clock import Clock


@dataclass(frozen=True, eq=False)
class SymmetricSystem:
    """The matrix K = C + B diag(weights) B' + diag(diagonal), with a fixed pattern and a pivot order.

    B and C are fixed; weights and diagonal change with each factorisation. K is quasi-definite: the
    rows marked `negative` form a negative definite block, and the others a positive definite one.
    """

    B: sp.csc_array  # size x k
    C: sp.csc_array  # size x size, symmetric with both triangles stored; empty for the normal equations
    negative: Mask
    pattern: sp.csr_array  # of K without its diagonal: both triangles, indices in any order, values unused
    order: Indices  # order[k] is the row that is eliminated k-th
    factor_nonzeros: int
    factor_flops: float
    # Given a number of levels: an order with the same fill, and the block sizes of its tree of separators.
    separators: Callable[[int], tuple[Indices, Indices]] | None = None

    @property
    def size(self) -> int:
        return len(self.negative)


class Factor(Protocol):
    """The repeated factorisation of one SymmetricSystem. Vectors are in the system's own order."""

    def factorize(self, weights: DeviceArray, diagonal: DeviceArray, shift: float) -> bool:
        """Factorise K with its diagonal multiplied by 1 + shift, and return False if a pivot was bad.

        It may wait for the device once.
        """

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None:
        """Set out = inverse(K) rhs. They must be different arrays, and rhs is not changed."""

    def close(self) -> None:
        """Release the memory now. Closing twice is harmless."""


class Matrix(Protocol):
    """A sparse matrix on the device. Products give the same bits on every run."""

    def times(self, x: DeviceArray, out: DeviceArray) -> None:
        """Set out = A x."""

    def transposed_times(self, y: DeviceArray, out: DeviceArray) -> None:
        """Set out = A'y."""

    def times_then(self, x: DeviceArray, out: DeviceArray, name: str, *arguments: Any) -> DeviceArray:
        """Set out = A x, then do as `Device.sweep` does on the indices of `out`. A GPU may do both at once.

        So the pass must not write to x, and may use `out` at its own index only.
        """

    def transposed_times_then(
        self, y: DeviceArray, out: DeviceArray, name: str, *arguments: Any
    ) -> DeviceArray:
        """Do the same with A'y."""


class TreeFactor(Protocol):
    """A preconditioner from a maximum-weight spanning forest of a NormalMatrix's two-entry columns."""

    def factorize(self, share: float) -> None:
        """Build and factorise the forest for the matrix's current weights. It may wait for the device.

        A column outside the forest contributes only its diagonal, multiplied by `share` if it has two
        entries.
        """

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None: ...


class NormalMatrix(Protocol):
    """The operator A diag(weights) A', with shift d + floor added to each diagonal entry d.

    The matrix is never formed.
    """

    diagonal: DeviceArray

    def update(self, weights: DeviceArray, shift: float, floor: float) -> None:
        """Set the weights, which the caller must not change until the next update."""

    def times(self, x: DeviceArray, out: DeviceArray) -> None: ...

    def tree_factor(self) -> TreeFactor: ...


class IncompleteFactor(Protocol):
    """A Cholesky factor with no fill.

    `entries` follow the pattern; other vectors are in the matrix's own order.
    """

    def factorize(self, entries: DeviceArray, diagonal: DeviceArray, shift: float, least: float) -> bool:
        """Factorise with the diagonal multiplied by 1 + shift.

        Return False if a pivot was at most `least` times its diagonal entry. It may wait for the device once.
        """

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None: ...


class Device(Protocol):
    """The CPU or a GPU, open for one solve or for those of a Solver. `close` releases all it allocated."""

    name: str  # "cpu" or "cuda:N"
    xp: ModuleType  # numpy or cupy
    factors_indefinite: bool  # if not, a system may have no negative row
    steps_per_wait: int  # of conjugate gradients, between two convergence checks
    solves_by_levels: bool  # whether a triangular solve is faster in an order with few levels

    def upload(self, host: np.ndarray) -> DeviceArray:
        """Return the array on the device, with the same dtype. It may share memory with `host`."""

    def download(self, array: DeviceArray) -> np.ndarray:
        """Return a copy on the host. It waits for the device."""

    def fetch(self, *totals: DeviceArray) -> Floats:
        """Return several short vectors concatenated on the host, waiting for the device only once."""

    def sweep(self, name: str, size: int, *arguments: Any) -> DeviceArray:
        """Run the pass `name` of the headers in kernels/shared on indices 0 to size - 1.

        Arguments follow the pass's signature: int, float or device vector. Returns a new short device
        vector: the pass's sums, then its maxima, which start from 0.
        """

    def sweep_into(self, totals: DeviceArray, name: str, size: int, *arguments: Any) -> None:
        """Run a pass as `sweep` does, and leave its totals in `totals`, which the pass must not read."""

    def replay(self, steps: Callable[[], None]) -> Callable[[], None]:
        """Return a function that does the device work of `steps` again. This call does none of that work.

        A GPU records the work once and repeats it with one launch. So `steps` must not wait, allocate, use a
        Factor or change anything on the host, and its vectors must outlive the function. Numbers are
        frozen: those that change belong in device vectors. Of the passes with totals, only `sweep_into`
        may be used.
        """

    def wait(self) -> None:
        """Return when the device has finished all the work that it was given."""

    def matrix(self, A: sp.csc_array) -> Matrix: ...

    def normal_matrix(self, A: sp.csc_array, on_device: Matrix) -> NormalMatrix: ...

    def incomplete_factor(self, pattern: sp.csr_array, order: Indices, clock: Clock) -> IncompleteFactor:
        """Return an incomplete factor for a strictly lower triangular pattern with sorted indices.

        Row k of the pattern is row order[k] of the matrix.
        """

    def factor(self, system: SymmetricSystem, clock: Clock) -> Factor:
        """Analyse the system. Raises InsufficientMemoryError, before allocating, if it does not fit."""

    def suspend(self) -> None:
        """Keep the memory, but undo whatever the device has set for this thread."""

    def resume(self) -> None:
        """Undo `suspend`. Harmless if the device is not suspended."""

    def close(self) -> None: ...
