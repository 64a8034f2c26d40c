"""Bounds on each row's activity, and the column bounds that rows imply. On A', the same for the duals."""

from typing import NamedTuple

from gpuipm._native import reductions
from gpuipm._native.numeric import Pool
from gpuipm.presolve.entries import Entries
from gpuipm.presolve.tolerances import HUGE, ROUNDING
from gpuipm.support.arrays import Floats, Indices, Mask


class Extreme(NamedTuple):
    """The least or the greatest value of each row. A term is open if its bound is huge or infinite."""

    pool: Pool
    sums: Floats  # as `reductions.row_ranges` returns them
    end: int  # 0 for the least value, 1 for the greatest

    @property
    def size(self) -> Floats:
        """The sum of the magnitudes of the terms that are not open."""
        return self.sums.reshape(3, -1, 2)[1, :, self.end]

    def excess_over(self, bound: Floats) -> Floats:
        """Return each row's extreme less `bound`, or NaN, which fails every test, if a term is open."""
        return reductions.excess(self.pool, self.sums, self.end, bound, ROUNDING)


class Implied(NamedTuple):
    """The tightest bounds that single rows put on each column, and those rows; -1 for none."""

    lower: Floats
    upper: Floats
    lower_source: Indices
    upper_source: Indices


class Activity:
    def __init__(self, pool: Pool, entries: Entries, rows: int, lower: Floats, upper: Floats) -> None:
        box, sums = reductions.row_ranges(pool, *entries, rows, lower, upper, HUGE)
        self._known = pool, *entries, box, sums
        self.least, self.greatest = Extreme(pool, sums, 0), Extreme(pool, sums, 1)

    def implied_bounds(self, row_lower: Floats, row_upper: Floats, wanted: Mask) -> Implied:
        """Return the bounds that single rows imply for the columns `wanted`, and those rows."""
        return Implied(*reductions.column_limits(*self._known, row_lower, row_upper, wanted, HUGE, ROUNDING))
