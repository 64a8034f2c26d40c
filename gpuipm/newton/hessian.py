"""The matrix of a quadratic objective on a device: its diagonal, which joins H, and the rest."""

import numpy as np
import scipy.sparse as sp

from gpuipm.arrays import DeviceArray
from gpuipm.devices.contract import Device


class Hessian:
    def __init__(self, device: Device, Q: sp.csc_array) -> None:
        self._xp = device.xp
        self.diagonal = device.upload(Q.diagonal())
        self.coupling = off_diagonal(Q)
        if self.coupling is not None:
            self._coupling, self._product = device.matrix(self.coupling), device.xp.empty(Q.shape[0])

    def times(self, x: DeviceArray, out: DeviceArray) -> None:
        """out = Q x"""
        self._xp.multiply(self.diagonal, x, out=out)
        if self.coupling is not None:
            out += self.coupled(x)

    def coupled(self, x: DeviceArray) -> DeviceArray:
        """coupling x, in a vector that the next call writes over."""
        self._coupling.times(x, self._product)
        return self._product


def off_diagonal(Q: sp.csc_array) -> sp.csc_array | None:
    """None if Q is diagonal."""
    rest = Q.copy()
    rest.data[rest.indices == np.repeat(np.arange(Q.shape[1]), np.diff(Q.indptr))] = 0.0
    rest.eliminate_zeros()
    return rest if rest.nnz else None
