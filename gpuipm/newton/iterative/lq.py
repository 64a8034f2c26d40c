"""The LQ method: with A = L Q and Q Q' = I, solve with Q D Q' in place of A D A'.

L is the Cholesky factor of A A', so Q, which is dense, is never formed. Conjugate gradients on Q D Q',
which take the place of the method's power series, are those on A D A' with L L' as the preconditioner.
"""

import math

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.contract import Device
from gpuipm.errors import InsufficientMemoryError
from gpuipm.newton.contract import NumericalTrouble
from gpuipm.newton.direct.formulation import formulate
from gpuipm.newton.ordering.orderings import find_ordering
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.clock import Clock

SHIFTS = 1e-10, 1e-7, 1e-4  # for dependent rows; the next is tried after a bad pivot
EMPTY_ROW_PIVOT = 1e-10


class Lq:
    replayable = False  # a library solves with the factor

    def __init__(self, device: Device, A: sp.csc_array, clock: Clock) -> None:
        xp, (rows, columns) = device.xp, A.shape
        normal = formulate(A, np.zeros(columns, dtype=bool), clock, math.inf)
        ordering = None if normal is None else find_ordering(normal.pattern, "approximate-min-fill", clock)
        if normal is None or ordering is None:
            raise InsufficientMemoryError("A A' has over 2^31 entries; use another preconditioner than 'lq'")
        self._factor = device.factor(normal.ordered(ordering), clock)
        weights, diagonal = xp.ones(columns), xp.full(rows, EMPTY_ROW_PIVOT)
        if not any(self._factor.factorize(weights, diagonal, shift) for shift in SHIFTS):
            raise NumericalTrouble("the factorisation of A A' met bad pivots at every regularisation")

    def update(self, weights: DeviceArray) -> None:
        """L does not depend on the weights."""

    def apply(self, residual: DeviceArray, out: DeviceArray) -> None:
        self._factor.solve(residual, out)
