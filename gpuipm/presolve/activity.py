"""The range of each row over a box, and the bounds that rows imply. Transposed, the same for the duals."""

from typing import NamedTuple

import numpy as np

from gpuipm.arrays import Floats, Indices, Mask
from gpuipm.presolve.entries import Entries, argmax_by, sum_by
from gpuipm.presolve.tolerances import is_moderate, without_rounding


class Extreme(NamedTuple):
    """The least or the greatest value of each row. A term is open if its bound is huge or infinite."""

    term: Floats  # by entry; zero where it is open
    is_open: Mask
    total: Floats  # by row, over the terms that are not open
    size: Floats
    open_terms: Indices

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
        self.entries, self.rows, self.columns = entries, rows, len(lower)
        bounds = np.concatenate([lower, upper])
        self._is_open = ~is_moderate(bounds)
        self._bounds = np.where(self._is_open, 0.0, bounds)
        negative = (entries.value < 0) * self.columns
        self.least = self._extreme(entries.column + negative)
        self.greatest = self._extreme(entries.column + (self.columns - negative))

    def implied_bounds(self, row_lower: Floats, row_upper: Floats, wanted: Mask | None = None) -> Implied:
        """The bounds that follow from the entries `wanted`, each given the other columns' own bounds."""
        from_upper, limit_above = self._limits(self.least, row_upper, wanted)
        from_lower, limit_below = self._limits(self.greatest, row_lower, wanted)
        row, column, value = self.entries.take(np.concatenate([from_upper, from_lower]))
        # An upper bound is kept negated, after all the lower bounds, so that one maximum finds both.
        side = np.concatenate([-value[: len(from_upper)], value[len(from_upper) :]])
        limits = np.concatenate([-limit_above, limit_below]) / np.abs(value)
        best, position = argmax_by(column + (side < 0) * self.columns, limits, 2 * self.columns)
        source, n = np.append(row, -1)[position], self.columns
        return Implied(best[:n], -best[n:], source[:n], source[n:])

    def _extreme(self, bound_index: Indices) -> Extreme:
        row, term = self.entries.row, self.entries.value * self._bounds[bound_index]
        is_open = self._is_open[bound_index]
        total, size = sum_by(row, term, self.rows), sum_by(row, np.abs(term), self.rows)
        return Extreme(term, is_open, total, size, np.bincount(row[is_open], minlength=self.rows))

    def _limits(self, extreme: Extreme, bound: Floats, wanted: Mask | None) -> tuple[Indices, Floats]:
        """The entries whose row has no other open term, and the room that the row leaves for their term."""
        open_terms = np.where(is_moderate(bound), np.minimum(extreme.open_terms, 2), 2).astype(np.int8)
        usable = open_terms[self.entries.row] == extreme.is_open
        positions = (usable if wanted is None else usable & wanted).nonzero()[0]
        row = self.entries.row[positions]
        room = (bound - extreme.total)[row] + extreme.term[positions]
        return positions, without_rounding(room, extreme.size[row])
