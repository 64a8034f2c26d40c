"""What the loop asks of a Newton system. With H a positive diagonal, it solves

[ -H  A' ] [dx]   [f]
[  A  0  ] [dy] = [g]

A system that was made with the off-diagonal part of a quadratic objective adds that to H.
"""

from typing import NamedTuple, Protocol

import scipy.sparse as sp

from gpuipm.devices.contract import Device, Matrix
from gpuipm.result import Stats
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.clock import Clock

LEAST_PIVOT = 1e-14  # the default dual regularisation, which gives an empty row a pivot


class Context(NamedTuple):
    """What every Newton system is made from."""

    device: Device
    A: sp.csc_array
    on_device: Matrix  # the same A
    shift: float  # the relative regularisation of pivots
    clock: Clock
    stats: Stats


class Accuracy(NamedTuple):
    """The largest error, in any one equation, that a direction may keep."""

    primal: float  # in A dx = g
    dual: float  # in -H dx + A'dy = f


class NumericalTrouble(Exception):
    """The linear algebra has broken down. The message gives the cause."""


class BadPivots(NumericalTrouble):
    """The device refused a factorisation at every regularisation. The CPU never does."""


class NewtonSystem(Protocol):
    cost_ratio: float  # the time of `factorize` over that of `solve`, estimated from the structure alone
    exact_in_columns: bool  # whether dx is computed from dy, so that the first block holds to rounding
    refinable: bool  # False if `solve` has already done all that it can for the accuracy

    def factorize(self, diagonal: DeviceArray, delta: float = LEAST_PIVOT) -> None:
        """Take a new H. A factor adds `delta` to the zero block. Raise NumericalTrouble on a breakdown."""

    def solve(
        self, f: DeviceArray, g: DeviceArray, dx: DeviceArray, dy: DeviceArray, accuracy: Accuracy
    ) -> None:
        """Write an approximate solution into dx and dy. The caller measures its error and refines it."""

    def close(self) -> None:
        """Release the memory now."""
