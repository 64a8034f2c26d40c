"""The Newton equations by a sparse factorisation: normal equations, augmented system, or between the two."""

import numpy as np
import scipy.sparse as sp

from gpuipm.newton.contract import LEAST_PIVOT, Accuracy, BadPivots, Context
from gpuipm.newton.direct.costs import Plan
from gpuipm.newton.direct.workspace import Workspace
from gpuipm.support import sparse
from gpuipm.support.arrays import DeviceArray, Indices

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
        self._weights, self._product = xp.zeros(self._columns), xp.empty(self._columns)
        self._rhs, self._diagonal = xp.zeros(system.size), xp.empty(system.size)
        if not self.exact_in_columns:
            # These two matrices have a row for each kept column, which picks that column's entry of a vector.
            kept, shape = formulation.kept, (self._rows, self._columns)
            squares = _squares_eliminated_later(system.C, system.order, self._rows)
            self._A = device.matrix(_with_picking_rows(system.B, np.arange(self._columns), kept, *shape))
            self._early_pivots = device.matrix(_with_picking_rows(squares, kept, kept, *shape))
            self._solution = xp.empty(system.size)
            self._rhs[self._rows :] = -1.0
            self._A.transposed_times(self._rhs, self._weights)  # the passes know a kept column by this weight

    def factorize(self, diagonal: DeviceArray, delta: float = LEAST_PIVOT) -> None:
        sweep, inverse, added = self._device.sweep, self._product, self._diagonal
        with self._clock.phase("factorisation"):
            if self.exact_in_columns:
                sweep("invert", self._columns, 1.0, diagonal, self._weights)
                added[...] = delta
            else:
                sweep("weigh_columns", self._columns, diagonal, inverse, self._weights)
                # A row that goes before a kept column needs a pivot in scale with that column's weight.
                self._early_pivots.times_then(inverse, added, "finish_diagonal", self._rows, delta, added)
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
        weights, rhs, solution = self._weights, self._rhs, dy if self.exact_in_columns else self._solution
        self._device.sweep("eliminate_columns", self._columns, weights, f, self._product)
        self._A.times_then(self._product, rhs, "add_leading", self._rows, g, rhs)
        with self._clock.phase("solves"):
            self._factor.solve(rhs, solution)
        self._stats.solves += 1
        copied = 0 if solution is dy else self._rows
        if copied > self._columns:  # the pass over the columns would not reach them all
            dy[...], copied = solution[:copied], 0
        self._A.transposed_times_then(
            solution, dx, "recover_columns", copied, solution, dy, weights, dx, f, dx
        )

    def close(self) -> None:
        self._factor.close()


def _squares_eliminated_later(C: sp.csc_array, order: np.ndarray, rows: int) -> sp.csc_array:
    """EARLY_PIVOT times the squares of the kept columns' entries, in the rows that go before the column."""
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    border = sparse.take_columns(C, np.arange(rows, len(order)))
    later = position[rows:].repeat(sparse.lengths_of(border)) > position[border.indices]
    found = sparse.take_entries(border, later & (border.indices < rows))
    squares = EARLY_PIVOT * found.data**2
    return sparse.by_columns(squares, found.indices, found.indptr, (rows, len(order) - rows))


def _with_picking_rows(
    part: sp.csc_array, places: Indices, kept: Indices, rows: int, columns: int
) -> sp.csc_array:
    """The matrix whose columns at `places` are those of `part`, with a 1 added at (rows + k, kept[k])."""
    lengths = np.zeros(columns, dtype=np.int32)
    lengths[places] = sparse.lengths_of(part)
    lengths[kept] += 1
    starts = sparse.starts_of(lengths)
    values, indices = np.ones(starts[-1]), np.empty(starts[-1], dtype=np.int32)
    is_given, added = np.ones(starts[-1], dtype=bool), starts[kept + 1] - 1
    is_given[added], indices[added] = False, np.arange(rows, rows + len(kept))
    values[is_given], indices[is_given] = part.data, part.indices
    return sparse.by_columns(values, indices, starts, (rows + len(kept), columns))
