"""The Newton matrices of a batch's large members as one matrix, which the GPU's library factorises."""

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.contract import Device, SymmetricSystem
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.clock import Clock


class BlockDiagonalFactor:
    """Row i of member k is row i * width + k, as in a batch's vectors. Q must be diagonal.

    The analysis is made once, so when members finish, the last blocks are filled with harmless values.
    """

    curvature: DeviceArray  # A diagonal Q is part of the diagonal that is given, so this is not read.

    def __init__(self, device: Device, system: SymmetricSystem, width: int, clock: Clock) -> None:
        def repeated(matrix: sp.csc_array | sp.csr_array) -> sp.csc_array | sp.csr_array:
            copies = sp.kron(matrix, sp.eye_array(width, dtype=matrix.dtype), format="coo")
            places = copies.row.astype(np.int32), copies.col.astype(np.int32)
            return type(matrix)((copies.data, places), shape=copies.shape)

        order = (system.order * width + np.arange(width)[:, None]).ravel().astype(system.order.dtype)
        whole = SymmetricSystem(
            repeated(system.B),
            repeated(system.C),
            system.negative.repeat(width),
            repeated(system.pattern),
            order,
            system.factor_nonzeros * width,
            system.factor_flops * width,
        )
        self._factor, xp = device.factor(whole, clock), device.xp
        self._signs = device.upload(np.where(system.negative, -1.0, 1.0)[:, None])
        self._weights = xp.empty((system.B.shape[1], width))
        self._diagonal, self._rhs, self._solution = (xp.empty((system.size, width)) for _ in range(3))

    def factorize(self, weights: DeviceArray, diagonal: DeviceArray, shift: float) -> bool:
        count = weights.shape[1]
        self._weights[:, :count], self._weights[:, count:] = weights, 0.0
        self._diagonal[:, :count], self._diagonal[:, count:] = diagonal, self._signs
        self._rhs.fill(0.0)
        return self._factor.factorize(self._weights.reshape(-1), self._diagonal.reshape(-1), shift)

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None:
        count = rhs.shape[1]
        self._rhs[:, :count] = rhs
        self._factor.solve(self._rhs.reshape(-1), self._solution.reshape(-1))
        out[...] = self._solution[:, :count]

    def close(self) -> None:
        self._factor.close()
