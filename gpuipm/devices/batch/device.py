"""The part of `Device` that the predictor-corrector method uses, for all members of a batch at once."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import scipy.sparse as sp

from gpuipm.devices.batch.factor import BatchFactor
from gpuipm.devices.batch.kernels import Kernels, aligned, upload_rows
from gpuipm.devices.contract import SymmetricSystem
from gpuipm.support import sparse
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.clock import Clock


class BatchDevice:
    """A vector of n entries is an array of shape (n, width), and a scalar is one of shape (width,)."""

    def __init__(self, kernels: Kernels, factor: BatchFactor, widest: int) -> None:
        self._kernels, self._factor = kernels, factor
        self.name, self.upload = kernels.name, kernels.upload
        self.xp = self._vectors = _Namespace(kernels, widest)

    def restart(self, curvature: DeviceArray) -> None:
        """Turn to members with these multiples of Q. All earlier vectors' memory is handed out again."""
        self._factor.curvature = curvature
        self._vectors.restart(len(curvature))

    def sweep(self, name: str, size: int, *arguments: Any) -> DeviceArray:
        return self._kernels.sweep(name, size, self._vectors.width, arguments)

    def fetch(self, *totals: DeviceArray) -> "_Totals":
        """The totals stay on the device, where the members' scalars are computed."""
        return _Totals([array[row] for array in totals for row in range(len(array))])

    def matrix(self, A: sp.csc_array) -> "SharedMatrix":
        return SharedMatrix(self._kernels, A)

    def factor(self, system: SymmetricSystem, clock: Clock) -> BatchFactor:
        """Return the factor that was analysed for the whole batch."""
        return self._factor


class SharedMatrix:
    """A sparse matrix that multiplies each member's vector. It has `@`, `T` and `abs`, as SciPy's has."""

    def __init__(self, kernels: Kernels, A: sp.csc_array) -> None:
        self._kernels, self.shape = kernels, A.shape
        self._rows, self._columns = upload_rows(kernels, sparse.transposed(A)), upload_rows(kernels, A)

    def times(self, x: DeviceArray, out: DeviceArray) -> None:
        if len(x) != self.shape[1]:
            raise ValueError(f"a {self.shape} matrix cannot multiply {len(x)} entries")
        self._kernels.run("multiply_members", out.size, out.shape[1], self.shape[0], *self._rows, x, out)

    def transposed_times(self, y: DeviceArray, out: DeviceArray) -> None:
        self.T.times(y, out)

    def times_then(self, x: DeviceArray, out: DeviceArray, name: str, *arguments: Any) -> DeviceArray:
        self.times(x, out)
        return self._kernels.sweep(name, len(out), out.shape[1], arguments)

    def transposed_times_then(
        self, y: DeviceArray, out: DeviceArray, name: str, *arguments: Any
    ) -> DeviceArray:
        return self.T.times_then(y, out, name, *arguments)

    def __matmul__(self, x: DeviceArray) -> DeviceArray:
        out = self._kernels.xp.empty((self.shape[0], x.shape[1]))
        self.times(x, out)
        return out

    def __abs__(self) -> "SharedMatrix":
        return self._magnitudes

    @cached_property
    def T(self) -> "SharedMatrix":
        return self._with(self.shape[::-1], self._columns, self._rows)

    @cached_property
    def _magnitudes(self) -> "SharedMatrix":
        return self._with(self.shape, *((*lists[:2], abs(lists[2])) for lists in (self._rows, self._columns)))

    def _with(self, shape: tuple[int, ...], *lists: tuple[DeviceArray, ...]) -> "SharedMatrix":
        twin = object.__new__(SharedMatrix)
        twin._kernels, twin.shape, (twin._rows, twin._columns) = self._kernels, shape, lists
        return twin


class _Namespace:
    """NumPy or CuPy, but a new vector has a column for each member.

    Vectors are made anew whenever members finish. Fresh memory would take a tenth of the time in page faults.
    """

    def __init__(self, kernels: Kernels, widest: int) -> None:
        self._kernels, self.width, self._widest = kernels, widest, widest
        self._made: dict[int, list[DeviceArray]] = defaultdict(list)  # by the size of a member's vector
        self._free: dict[int, list[DeviceArray]] = {}

    def restart(self, width: int) -> None:
        self.width, self._free = width, {size: list(made) for size, made in self._made.items()}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._kernels.xp, name)

    def empty(self, size: int) -> DeviceArray:
        if self._free.get(size):
            room = self._free[size].pop()
        else:
            self._made[size].append(room := aligned(self._kernels, size * self._widest))
        return room[: size * self.width].reshape(size, self.width)

    def zeros(self, size: int) -> DeviceArray:
        (vector := self.empty(size)).fill(0.0)
        return vector

    def ones(self, size: int) -> DeviceArray:
        (vector := self.empty(size)).fill(1.0)
        return vector


class _Totals:
    """Reads like a single solve's fetched vector, but each total has an entry for each member."""

    ndim = 2

    def __init__(self, totals: list[DeviceArray]) -> None:
        self._totals = totals

    def __getitem__(self, part: slice) -> "_Totals":
        return _Totals(self._totals[part])

    def tolist(self) -> list[DeviceArray]:
        return self._totals
