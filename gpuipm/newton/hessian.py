"""The matrix of a quadratic objective on a device: its diagonal, which joins H, and the rest."""

import scipy.sparse as sp

from gpuipm.devices.contract import Device
from gpuipm.support import sparse
from gpuipm.support.arrays import DeviceArray


class Hessian:
    def __init__(self, device: Device, Q: sp.csc_array) -> None:
        self._sweep = device.sweep
        self.diagonal = device.upload(sparse.diagonal(Q))
        self.coupling, self._product = off_diagonal(Q), device.xp.zeros(Q.shape[0])
        if self.coupling is not None:
            self._coupling = device.matrix(self.coupling)

    def times(self, x: DeviceArray, out: DeviceArray) -> None:
        """out = Q x"""
        self._sweep("weigh", len(out), self.diagonal, x, out)
        if self.coupling is not None:
            self._sweep("combine", len(out), 1.0, out, 1.0, self.coupled(x), out)

    def coupled(self, x: DeviceArray) -> DeviceArray:
        """coupling x, in a vector that the next call writes over."""
        if self.coupling is not None:
            self._coupling.times(x, self._product)
        return self._product


def off_diagonal(Q: sp.csc_array) -> sp.csc_array | None:
    """None if Q is diagonal."""
    is_off = Q.indices != sparse.owners_of(sparse.lengths_of(Q))
    return sparse.take_entries(Q, is_off) if is_off.any() else None
