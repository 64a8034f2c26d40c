"""The range of each row over a box, and the bounds that rows imply. Transposed, the same for the duals."""

from typing import NamedTuple

import numpy as np

from gpuipm._native import reductions
from gpuipm.arrays import Floats, Indices, Mask
from gpuipm.presolve.entries import Entries, argmax_by
from gpuipm.presolve.tolerances import is_moderate, without_rounding


class Extreme(NamedTuple):
    """The least or the greatest value of each row. A term is open if its bound is huge or infinite."""

    total: Floats  # of the terms that are not open
    size: Floats
    open_terms: Floats

    def excess_over(self, bound: Floats) -> Floats:
        """How far each row's extreme is above `bound`. NaN, which fails every test, if it has no extreme."""
        return np.where(self.open_terms == 0, without_rounding(self.total - bound, self.size), np.nan)


class Implied(NamedTuple):
    """The tightest bounds that single rows put on each column, and those rows; -1 for none."""

    lower: Floats
    upper: Floats
    lower_source: Indices
    upper_source: Indices


class Activity:
    def __init__(self, entries: Entries, rows: int, lower: Floats, upper: Floats) -> None:
        self.entries, n = entries, len(lower)
        bounds = np.concatenate([lower, upper])
        self._bounds = np.where(is_moderate(bounds), bounds, np.inf)
        sums = reductions.row_ranges(*entries, rows, self._bounds[:n], self._bounds[n:]).reshape(rows, 6).T
        self.least, self.greatest = Extreme(*sums[:3]), Extreme(*sums[3:])

    def implied_bounds(self, row_lower: Floats, row_upper: Floats, wanted: Mask | None = None) -> Implied:
        """The bounds on the columns `wanted` that follow from one row and its other columns' own bounds."""
        entries = self.entries if wanted is None else self.entries.where(wanted[self.entries.column])
        above = self._limits(entries, self.least, row_upper, -1)
        below = self._limits(entries, self.greatest, row_lower, 1)
        row, slot, limit = Entries._make(map(np.concatenate, zip(above, below, strict=True)))
        best, position = argmax_by(slot, limit, len(self._bounds))
        source, n = np.append(row, -1)[position], len(self._bounds) // 2
        return Implied(best[:n], -best[n:], source[:n], source[n:])

    def _limits(self, entries: Entries, extreme: Extreme, bound: Floats, sign: int) -> Entries:
        """What sign * row >= sign * bound implies, as rows, slots and limits.

        Slot j holds a lower bound on column j, and slot n + j minus an upper bound: one maximum finds both.
        """
        n, spare = len(self._bounds) // 2, bound - extreme.total
        row, column, value = entries.where(((extreme.open_terms <= 1) & is_moderate(bound))[entries.row])
        is_upper = (sign * value < 0) * n
        term = value * self._bounds[column + (n - is_upper)]
        is_open = np.isinf(term)
        usable = ((extreme.open_terms == 1)[row] == is_open).nonzero()[0]
        term[is_open] = 0.0
        row = row[usable]
        room = without_rounding(spare[row] + term[usable], extreme.size[row])
        return Entries(row, (column + is_upper)[usable], sign * room / np.abs(value[usable]))
