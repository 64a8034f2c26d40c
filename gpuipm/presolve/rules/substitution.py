"""Solves an equality for one of its columns, and substitutes that in the other rows and the objective.

The rest of the equality takes the column's bounds. It is removed if they are implied (a free column), and
becomes a bound if it has one entry left (a doubleton equation). An inequality can be used too if it is the
column's only lock in the improving direction, since it is then active at some optimum.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuipm._native import reductions
from gpuipm.presolve.entries import Entries, mask_of
from gpuipm.presolve.model import Model
from gpuipm.presolve.steps import Answer, Step, mirrored, scaled_interval, state_at, with_sign
from gpuipm.presolve.tolerances import ROUNDING, is_moderate, without_rounding
from gpuipm.support.arrays import Floats, Indices, Mask, max_by
from gpuipm.support.sparse import starts_of

PIVOT_THRESHOLD = 1e-2  # of the largest entry in the pivot's row, or else in its column
MAX_NET_FILL = 4  # nonzeros that one substitution may add, beyond those it removes
NO_ROW = -1


class Pivots(NamedTuple):
    row: Indices
    column: Indices
    value: Floats
    row_sign: Floats  # of y: 1 or -1 for an inequality taken at its lower or upper bound, 0 for an equality
    lower: Floats  # the column's bounds, less those that rows imply
    upper: Floats
    lower_source: Indices  # the rows that imply them
    upper_source: Indices

    def take(self, positions: Indices) -> "Pivots":
        return Pivots._make(array[positions] for array in self)


@dataclass
class Substitution(Step):
    """Substituted columns. No pivot row contains another pivot's column, so all are undone at once."""

    pivots: Pivots
    right_side: Floats
    cost: Floats
    rest_of_rows: Entries
    rest_of_columns: Entries  # transposed

    def redo(self, answer: Answer) -> None:
        answer.y[self.pivots.row] = -answer.z[self.pivots.column] / self.pivots.value

    def undo_primal(self, answer: Answer) -> None:
        pivots = self.pivots
        rest = self.rest_of_rows.times(answer.x, len(pivots.row))
        answer.x[pivots.column] = (answer.constant(self.right_side) - rest) / pivots.value

    def undo_dual(self, answer: Answer) -> None:
        pivots, carried = self.pivots, answer.y[self.pivots.row]
        reduced_cost = answer.constant(self.cost) - self.rest_of_columns.times(answer.y, len(pivots.row))
        answer.z[pivots.column] = -pivots.value * carried
        answer.y[pivots.row] = with_sign(carried + reduced_cost / pivots.value, pivots.row_sign)

    def undo_vertex(self, answer: Answer) -> None:
        self.undo_primal(answer)
        self.undo_dual(answer)
        rows, sign = self.pivots.row, self.pivots.row_sign
        answer.column_state[self.pivots.column] = mirrored(answer.row_state[rows], self.pivots.value > 0)
        answer.row_state[rows] = state_at(np.where(sign == 0, answer.y[rows], sign) >= 0)


def substitute_doubletons(model: Model) -> None:
    rows = (model.equalities() & (model.row_count == 2)).nonzero()[0]
    if not len(rows):
        return
    place, column, value = model.entries_of_rows(rows)
    no_source, limits = np.full(len(place), NO_ROW), (model.lower[column], model.upper[column])
    pivots = Pivots(rows[place], column, value, np.zeros(len(place)), *limits, no_source, no_source)
    stable = np.abs(value) >= PIVOT_THRESHOLD * max_by(place, np.abs(value), len(rows))[place]
    usable = (stable | (model.column_count[column] == 1)) & model.linear[column]
    _substitute_independent(model, pivots.take(usable.nonzero()[0]))


def substitute_free_columns(model: Model) -> None:
    wanted = model.linear & (model.column_count > 0)
    if not wanted.any():
        return
    lower, upper, lower_source, upper_source = _needed_bounds(model, wanted)
    no_lower, no_upper = np.isinf(lower), np.isinf(upper)
    # A row of two entries can carry the bounds that are left. A longer one needs a free column.
    is_free, in_pairs = (
        wanted & no_lower & no_upper,
        model.entries_of_rows((model.row_count == 2).nonzero()[0]),
    )
    entries = model.entries_in(is_free | (wanted & mask_of(in_pairs.column, model.n)))
    falls, rises = _sole_locks(model, entries, no_lower, no_upper)
    is_equality = model.equalities()[entries.row]
    usable = (is_equality | falls | rises) & (is_free[entries.column] | (model.row_count[entries.row] == 2))
    positions = usable.nonzero()[0]
    row, column, value = entries.take(positions)
    row_sign = np.where(is_equality[positions], 0.0, np.where(falls[positions], 1.0, -1.0) * np.sign(value))
    right_side = np.where(row_sign > 0, model.row_lower[row], model.row_upper[row])
    usable = is_moderate(right_side) & (_net_fill(model, row, column) <= MAX_NET_FILL)
    row, column, value, row_sign = row[usable], column[usable], value[usable], row_sign[usable]
    if len(row):
        limits = lower[column], upper[column], lower_source[column], upper_source[column]
        pivots = Pivots(row, column, value, row_sign, *limits)
        _substitute_independent(model, pivots.take(_is_stable(model, pivots, entries).nonzero()[0]))


def _sole_locks(model: Model, entries: Entries, no_lower: Mask, no_upper: Mask) -> tuple[Mask, Mask]:
    """Return whether each entry is its column's only lock in an improving direction: down, then up.

    `entries` must contain whole columns.
    """
    stops_fall, stops_rise = model.locks(entries)
    column = entries.column
    falls = no_lower & (model.c >= 0) & (np.bincount(column[stops_fall], minlength=model.n) == 1)
    rises = no_upper & (model.c <= 0) & (np.bincount(column[stops_rise], minlength=model.n) == 1)
    return stops_fall & falls[column], stops_rise & rises[column]


def _net_fill(model: Model, row: Indices, column: Indices) -> Indices:
    """Return a bound on the net fill: at most (r - 1)(c - 1) entries appear, and r + c - 1 are removed."""
    return (model.row_count[row] - 2) * (model.column_count[column] - 2) - 2


def _needed_bounds(model: Model, wanted: Mask) -> tuple[Floats, Floats, Indices, Indices]:
    """Return the wanted columns' bounds, infinite where a row implies them, and the rows that do."""
    activity = model.activity()
    implied = activity.implied_bounds(model.row_lower, model.row_upper, wanted)
    spare_lower = np.isfinite(model.lower) & (implied.lower >= model.lower - ROUNDING * np.abs(model.lower))
    spare_upper = np.isfinite(model.upper) & (implied.upper <= model.upper + ROUNDING * np.abs(model.upper))
    return (
        np.where(spare_lower, -np.inf, model.lower),
        np.where(spare_upper, np.inf, model.upper),
        np.where(spare_lower, implied.lower_source, NO_ROW),
        np.where(spare_upper, implied.upper_source, NO_ROW),
    )


def _is_stable(model: Model, pivots: Pivots, columns: Entries) -> Mask:
    """Return whether each pivot is large enough. `columns` has all the entries of the pivots' columns."""
    in_column = max_by(columns.column, np.abs(columns.value), model.n)[pivots.column]
    stable = np.abs(pivots.value) >= PIVOT_THRESHOLD * in_column
    if not stable.all():
        in_row = max_by(model.entries.row, np.abs(model.entries.value), model.m)[pivots.row]
        stable |= np.abs(pivots.value) >= PIVOT_THRESHOLD * in_row
    return stable


def _substitute_independent(model: Model, candidates: Pivots) -> None:
    """Substitute in order of Markowitz count, and skip the candidates that conflict with an earlier one."""
    if not len(candidates.row):
        return
    work = (model.row_count[candidates.row] - 1) * (model.column_count[candidates.column] - 1)
    candidates = candidates.take(np.lexsort((-np.abs(candidates.value), work)))
    chosen = reductions.independent_pivots(
        starts_of(model.row_count),
        model.entries.column,
        model.n,
        candidates.row,
        candidates.column,
        candidates.lower_source,
        candidates.upper_source,
    )
    if len(chosen):
        _substitute(model, candidates.take(chosen))


def _substitute(model: Model, pivots: Pivots) -> None:
    rows, columns = pivots.row, pivots.column
    right_side = np.where(pivots.row_sign > 0, model.row_lower[rows], model.row_upper[rows])
    across, down = model.entries_of_rows(rows), model.entries_of_columns(columns)
    across = across.where(across.column != columns[across.row])
    down = down.where(down.row != rows[down.column])
    cost = model.c[columns]
    model.steps.append(Substitution(pivots, right_side, cost, across, down.transposed()))

    price = cost / pivots.value
    model.add_to_costs(across.column, -price[across.row] * across.value)
    model.offset += float(price @ right_side)
    model.row_lower[rows] = model.row_upper[rows] = right_side
    model.add_equalities(down.row, rows[down.column], -down.value / pivots.value[down.column])

    low, high = scaled_interval(pivots.lower, pivots.upper, -pivots.value)
    model.row_lower[rows] = without_rounding(right_side + low, np.abs(right_side))
    model.row_upper[rows] = without_rounding(right_side + high, np.abs(right_side))
    model.moved[rows] += np.abs(right_side)
    model.remove(rows=rows[np.isinf(low) & np.isinf(high)], columns=columns)
