"""The normal equations with each dense column cut into short pieces, which linking rows keep equal.

A column of k pieces gives each 1 / k of its entries of H and f. The pieces' equations then add up to the
column's own, so the solution is that of the system as given, and the loop never sees the pieces.
"""

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.contract import Device
from gpuipm.newton.contract import LEAST_PIVOT, Accuracy, NewtonSystem
from gpuipm.newton.direct.splitting import Split
from gpuipm.support.arrays import DeviceArray


class SplitSystem:
    refinable = True

    def __init__(self, device: Device, shape: tuple[int, int], split: Split, system: NewtonSystem) -> None:
        """`shape` is that of the model's matrix, and `system` is that of the split one."""
        self._system, (self._rows, columns), (rows, count) = system, shape, split.A.shape
        self.cost_ratio, self.exact_in_columns = system.cost_ratio, count == columns
        pieces = np.bincount(split.owner, minlength=columns)
        starts = np.append(0, np.cumsum(pieces)).astype(np.int32)
        # Column j has 1 / k for each of its k pieces. It shares a vector out, and averages one back.
        shares = 1 / pieces[split.owner], np.arange(count, dtype=np.int32), starts
        self._shares = device.matrix(sp.csc_array(shares, shape=(count, columns)))
        self._g, self._dy = device.xp.zeros(rows), device.xp.zeros(rows)
        self._shared, self._dx = device.xp.zeros(count), device.xp.zeros(count)

    def factorize(self, diagonal: DeviceArray, delta: float = LEAST_PIVOT) -> None:
        self._shares.times(diagonal, self._shared)
        self._system.factorize(self._shared, delta)

    def solve(
        self, f: DeviceArray, g: DeviceArray, dx: DeviceArray, dy: DeviceArray, accuracy: Accuracy
    ) -> None:
        self._g[: self._rows] = g
        self._shares.times(f, self._shared)
        self._system.solve(self._shared, self._g, self._dx, self._dy, accuracy)
        self._shares.transposed_times(self._dx, dx)
        dy[...] = self._dy[: self._rows]

    def close(self) -> None:
        self._system.close()
