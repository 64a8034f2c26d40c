"""The Newton equations by a sparse factorisation: normal equations, augmented system, or between the two."""

import numpy as np
import scipy.sparse as sp

from gpuipm.newton.contract import LEAST_PIVOT, Accuracy, BadPivots, Context
from gpuipm.newton.direct.costs import Plan
from gpuipm.newton.direct.workspace import Workspace
from gpuipm.support import sparse
from gpuipm.support.arrays import DeviceArray

EARLY_PIVOT = 1e-13  # of what the kept columns would have added to the pivot, had they gone first
LARGEST_SHIFT = 1e-4
SHIFT_GROWTH = 30.0  # after a bad pivot, on a device that cannot repair one


class DirectSystem:
    refinable = True

    def __init__(self, context: Context, plan: Plan, workspace: Workspace | None = None) -> None:
        device, _, A, shift, clock, stats = context
        xp, formulation = device.xp, plan.formulation
        system = formulation.ordered(plan.ordering)
        self._device, self._A, self._clock, self._stats = device, A, clock, stats
        self._least_shift = self._shift = shift
        self._rows, self._columns = system.size - len(formulation.kept), system.B.shape[1]
        self.cost_ratio = plan.cost_ratio
        self.exact_in_columns = len(formulation.kept) == 0
        with clock.phase("analysis"):
            self._factor = (workspace or device).factor(system, clock)
        self._weights, self._product = xp.empty(self._columns), xp.empty(self._columns)
        self._rhs, self._solution = xp.empty(system.size), xp.empty(system.size)
        self._diagonal = xp.empty(system.size)
        if not self.exact_in_columns:
            self._kept, B = device.upload(formulation.kept), system.B
            if 4 * B.nnz < system.C.nnz:  # products need only the eliminated columns, here a small part of A
                self._A = device.matrix(
                    sparse.by_columns(B.data, B.indices, B.indptr, (self._rows, self._columns))
                )
            self._later_squares = device.matrix(_squares_eliminated_later(system.C, system.order, self._rows))

    def factorize(self, diagonal: DeviceArray, delta: float = LEAST_PIVOT) -> None:
        xp, rows = self._device.xp, self._rows
        with self._clock.phase("factorisation"):
            xp.reciprocal(diagonal, out=self._weights)
            if self.exact_in_columns:
                self._diagonal[...] = delta
            else:
                # A row that goes before a kept column needs a pivot in scale with that column's weight.
                self._later_squares.times(self._weights[self._kept], self._diagonal[:rows])
                self._diagonal[:rows] *= EARLY_PIVOT
                self._diagonal[:rows] += delta
                self._diagonal[rows:] = -diagonal[self._kept]
                self._weights[self._kept] = 0.0
            self._shift = max(self._least_shift, self._shift / 2)
            while not self._factor.factorize(self._weights, self._diagonal, self._shift):
                self._stats.factorizations += 1
                self._shift *= SHIFT_GROWTH
                if self._shift > LARGEST_SHIFT:
                    raise BadPivots("the factorisation met bad pivots at every regularisation")
            self._stats.factorizations += 1

    def solve(
        self, f: DeviceArray, g: DeviceArray, dx: DeviceArray, dy: DeviceArray, accuracy: Accuracy
    ) -> None:
        sweep, rows, product = self._device.sweep, self._rows, self._product
        row_rhs = self._rhs[:rows]
        sweep("weigh", self._columns, self._weights, f, product)
        self._A.times(product, row_rhs)
        row_rhs += g
        if not self.exact_in_columns:
            self._rhs[rows:] = f[self._kept]
        with self._clock.phase("solves"):
            self._factor.solve(self._rhs, self._solution)
        self._stats.solves += 1
        dy[...] = self._solution[:rows]
        self._A.transposed_times(dy, product)
        sweep("recover_columns", self._columns, self._weights, product, f, dx)
        if not self.exact_in_columns:
            dx[self._kept] = self._solution[rows:]

    def close(self) -> None:
        self._factor.close()


def _squares_eliminated_later(C: sp.csc_array, order: np.ndarray, rows: int) -> sp.csc_array:
    """The squares of the kept columns' entries, in the rows that are eliminated before the column."""
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    border = sparse.take_columns(C, np.arange(rows, len(order)))
    later = position[rows:].repeat(sparse.lengths_of(border)) > position[border.indices]
    found = sparse.take_entries(border, later & (border.indices < rows))
    return sparse.by_columns(found.data**2, found.indices, found.indptr, (rows, len(order) - rows))
