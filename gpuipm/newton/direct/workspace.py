"""What a Newton system leaves to that of a related model: its plan, and its factor's analysis and memory."""

from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar, runtime_checkable

import scipy.sparse as sp

from gpuipm.devices.contract import Device, Factor, SymmetricSystem
from gpuipm.newton.direct.costs import Plan
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.clock import Clock
from gpuipm.support.sparse import are_equal, have_one_pattern

Matrices = tuple[sp.csc_array, sp.csc_array | None]  # A, and the off-diagonal part of Q
T = TypeVar("T")


@runtime_checkable
class KeepsAnalysis(Protocol):
    """A Factor that can take other values in B and C, with the same pattern and order."""

    def take_values(self, system: SymmetricSystem) -> None: ...


class Workspace:
    """Holds what was found for the last pattern, and the last factor.

    Every solve that uses it must run on the same Clock, which the factor watches.
    """

    def __init__(self) -> None:
        self._matrices: Matrices | None = None
        self._found: dict[Hashable, Any] = {}
        self._device: Device | None = None
        self._factor: tuple[Device, SymmetricSystem, Factor] | None = None

    def recall(self, matrices: Matrices, question: Hashable, find: Callable[[], T]) -> T:
        """Return the answer to a question about the matrices' pattern. `find` is called once for each."""
        self._turn_to(matrices)
        if question not in self._found:
            self._found[question] = find()
        return self._found[question]

    def use(self, device: Device) -> None:
        """Name the device of the next factor."""
        self._device = device

    def factor(self, system: SymmetricSystem, clock: Clock) -> Factor:
        """Return a factor for a plan that was recalled. Closing it leaves it here."""
        device = self._device
        assert device is not None
        if self._factor is not None:
            last_device, last, factor = self._factor
            if last_device is device and last.order is system.order:
                if last.B is system.B and last.C is system.C:
                    return _Borrowed(factor)
                if isinstance(factor, KeepsAnalysis):
                    self._factor = None  # If the values are not taken, the device closes the factor.
                    factor.take_values(system)
                    self._factor = device, system, factor
                    return _Borrowed(factor)
        self.release_factor()
        self._factor = device, system, device.factor(system, clock)
        return _Borrowed(self._factor[2])

    def release_factor(self) -> None:
        if self._factor is not None:
            self._factor[2].close()
        self._factor = None

    def close(self) -> None:
        self.release_factor()
        self._matrices, self._found, self._device = None, {}, None

    def _turn_to(self, matrices: Matrices) -> None:
        last = self._matrices
        if last is None or not _agree(last, matrices, have_one_pattern):
            self.release_factor()
            self._found = {}
        elif not _agree(last, matrices, are_equal):
            for question, plan in self._found.items():
                if isinstance(plan, Plan):
                    self._found[question] = plan.with_values(*matrices)
        self._matrices = matrices


class _Borrowed:
    def __init__(self, factor: Factor) -> None:
        self._factor = factor

    def factorize(self, weights: DeviceArray, diagonal: DeviceArray, shift: float) -> bool:
        return self._factor.factorize(weights, diagonal, shift)

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None:
        self._factor.solve(rhs, out)

    def close(self) -> None:
        """The workspace closes it."""


def _agree(these: Matrices, those: Matrices, test: Callable[[sp.csc_array, sp.csc_array], bool]) -> bool:
    return all(
        this is that or (this is not None and that is not None and test(this, that))
        for this, that in zip(these, those, strict=True)
    )
