"""The model while it is being reduced."""

import copy
from typing import NoReturn

import numpy as np

from gpuipm._native import numeric, reductions
from gpuipm.presolve.activity import Activity
from gpuipm.presolve.entries import Entries, mask_of, spans, sum_by
from gpuipm.presolve.steps import Answer, Renumbering, Step
from gpuipm.presolve.tolerances import SAME_COEFFICIENT, without_rounding
from gpuipm.problem import Problem
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats, Indices, Mask
from gpuipm.support.clock import Clock
from gpuipm.support.sparse import lengths_of, owners_of, starts_of

_BY_ROW = "row_lower", "row_upper", "row_alive", "row_count", "row_origin", "moved"
_BY_COLUMN = "c", "lower", "upper", "column_alive", "column_count", "column_origin", "cost_moved", "linear"


class Verdict(Exception):
    """A ray that ends presolve: y proves the current model infeasible, or x is an improving ray."""

    def __init__(self, ray: Answer, *, infeasible: bool) -> None:
        self.ray, self.infeasible = ray, infeasible


class Model:
    """The working model that the rules change.

    Rows and columns keep their numbers until `renumber`: a removed one is not alive and has no entries.
    The entries are sorted by row, then column. They and their counts change in place, so a step keeps copies.
    """

    def __init__(self, problem: Problem, clock: Clock, pool: numeric.Pool, *, needs_basis: bool) -> None:
        self.clock, self.pool, self.needs_basis = clock, pool, needs_basis
        self.m, self.n = problem.A.shape
        self.c, self.offset = problem.c.copy(), problem.offset
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.row_lower, self.row_upper = problem.row_lower.copy(), problem.row_upper.copy()
        self.row_alive, self.column_alive = np.ones(self.m, dtype=bool), np.ones(self.n, dtype=bool)
        self.moved = np.zeros(self.m)  # the size of the terms that went into each row's bounds
        self.cost_moved = np.zeros(self.n)  # and into each column's cost
        self.steps: list[Step] = []
        self.row_origin = np.arange(self.m)  # each row's number in `problem`
        self.column_origin = np.arange(self.n)
        self.Q = problem.Q  # as given: a column with an entry in it can only be fixed
        self.linear = np.ones(self.n, dtype=bool) if self.Q is None else lengths_of(self.Q) == 0
        value, column, starts = numeric.transpose(problem.A.indptr, problem.A.indices, problem.A.data, self.m)
        self.row_count = np.diff(starts).astype(np.intp)
        self.column_count = lengths_of(problem.A).astype(np.intp)
        self.entries = Entries(owners_of(self.row_count), column.astype(np.intp), value)
        self.size = self.m, self.n, problem.A.nnz  # of what is alive
        self._activity: tuple[int, Activity] | None = None

    def equalities(self) -> Mask:
        return (self.row_lower == self.row_upper) & self.row_alive

    def entries_of_rows(self, rows: Indices) -> Entries:
        """Return these rows' entries, with each row numbered by its place in `rows`."""
        owner, positions = spans(self._row_starts(rows), self.row_count[rows])
        return Entries(owner, self.entries.column[positions], self.entries.value[positions])

    def entries_of_columns(self, columns: Indices) -> Entries:
        """Return these columns' entries, with each column numbered by its place in `columns`."""
        found = self.entries_in(mask_of(columns, self.n))
        place = np.empty(self.n, dtype=np.intp)
        place[columns] = np.arange(len(columns))
        return Entries(found.row, place[found.column], found.value)

    def entries_in(self, columns: Mask) -> Entries:
        """Return the entries of the columns that the mask marks."""
        count = int(self.column_count[columns.nonzero()[0]].sum())
        return Entries(*reductions.select_columns(*self.entries, columns, count))

    def activity(self) -> Activity:
        """Return the rows' ranges over the column bounds. They are kept until the model changes."""
        version = len(self.steps)  # a rule that changes a column's bounds records a step
        if self._activity is None or self._activity[0] != version:
            self._activity = None  # frees its arrays first
            self._activity = version, Activity(self.pool, self.entries, self.m, self.lower, self.upper)
        return self._activity[1]

    def locks(self, entries: Entries) -> tuple[Mask, Mask]:
        """Return whether each entry is a down-lock of its column, and whether it is an up-lock."""
        floor, ceiling = np.isfinite(self.row_lower)[entries.row], np.isfinite(self.row_upper)[entries.row]
        exchange = (entries.value < 0) & (floor ^ ceiling)
        return floor ^ exchange, ceiling ^ exchange

    def remove(self, *, rows: Indices | None = None, columns: Indices | None = None) -> None:
        has_entries = False
        for gone, alive, count in (
            (rows, self.row_alive, self.row_count),
            (columns, self.column_alive, self.column_count),
        ):
            if gone is not None and len(gone):
                alive[gone] = False
                has_entries = has_entries or bool(np.count_nonzero(count[gone]))
        kept = len(self.entries.row)
        if has_entries:
            counts = self.row_count, self.column_count
            kept = reductions.keep_alive(*self.entries, *counts, self.row_alive, self.column_alive)
        self._set_entries(kept, *self.entries)

    def add_to_row_bounds(self, rows: Indices, terms: Floats) -> None:
        """Add each term to both bounds of its row. Rows may repeat."""
        if not terms.any():
            return
        shift, size = sum_by(rows, terms, self.m), sum_by(rows, np.abs(terms), self.m)
        changed = size.nonzero()[0]
        self.moved[changed] += size[changed]
        for bounds in (self.row_lower, self.row_upper):
            bounds[changed] = without_rounding(bounds[changed] + shift[changed], self.moved[changed])

    def add_to_costs(self, columns: Indices, terms: Floats) -> None:
        if terms.any():
            self.cost_moved += sum_by(columns, np.abs(terms), self.n)
            self.c = without_rounding(self.c + sum_by(columns, terms, self.n), self.cost_moved)

    def add_equalities(self, targets: Indices, sources: Indices, multiples: Floats) -> None:
        """Add to each target row a multiple of a source row, an equality, as it was before this call."""
        if not len(targets):
            return
        self.add_to_row_bounds(targets, multiples * self.row_lower[sources])
        pair, column, value = self.entries_of_rows(sources)
        terms = Entries(targets[pair], column, multiples[pair] * value)
        terms = terms.take((terms.row * self.n + column).argsort(kind="stable"))
        counts = self.row_count, self.column_count
        self._set_entries(*reductions.merge(*self.entries, *terms, SAME_COEFFICIENT, *counts))

    def renumber(self) -> None:
        """Drop the removed rows and columns, which slow every pass. Not for a QP."""
        rows, columns = self.row_alive.nonzero()[0], self.column_alive.nonzero()[0]
        self.steps.append(Renumbering(self.m, self.n, rows, columns))
        row, column, value = self.entries
        self.entries = Entries(starts_of(self.row_alive)[row], starts_of(self.column_alive)[column], value)
        for names, alive in ((_BY_ROW, rows), (_BY_COLUMN, columns)):
            for name in names:
                setattr(self, name, getattr(self, name)[alive])
        self.m, self.n, self._activity = len(rows), len(columns), None

    def declare_infeasible(self, rows: Indices, multipliers: Floats) -> NoReturn:
        ray = Answer.blank(self.m, self.n, is_ray=True)
        np.add.at(ray.y, rows, multipliers)
        ray.z = -self.entries.transposed().times(ray.y, self.n)
        raise Verdict(ray, infeasible=True)

    def declare_improving_ray(self, columns: Indices, moves: Floats) -> NoReturn:
        ray = Answer.blank(self.m, self.n, is_ray=True)
        ray.x[columns] = moves
        raise Verdict(ray, infeasible=False)

    def as_problem(self, original: Problem) -> Problem:
        """Return the remaining model, renumbered. It skips `Problem`'s copies and checks."""
        rows, columns = self.row_alive, self.column_alive
        reduced, (m, n, _) = copy.copy(original), self.size
        if self.size == (*original.A.shape, original.A.nnz) and not self.steps:
            reduced.A = original.A
        else:
            number = starts_of(columns).astype(np.int32)
            starts = starts_of(self.row_count[rows]).astype(np.int32)
            by_column = numeric.transpose(starts, number[self.entries.column], self.entries.value, n)
            reduced.A = sparse.by_columns(*by_column, (m, n))
        reduced.c, reduced.offset = self.c[columns], self.offset
        reduced.lower, reduced.upper = self.lower[columns], self.upper[columns]
        reduced.row_lower, reduced.row_upper = self.row_lower[rows], self.row_upper[rows]
        if self.Q is not None and n < self.n:
            Q = sparse.take_rows(sparse.take_columns(self.Q, columns.nonzero()[0]), columns)
            reduced.Q = None if self.linear[columns].all() else Q
        reduced.row_names = reduced.col_names = None
        return reduced

    def _set_entries(self, count: int, row: Indices, column: Indices, value: Floats) -> None:
        if count != self.size[2] or row is not self.entries.row:
            self._activity = None
        self.entries = Entries(row[:count], column[:count], value[:count])
        self.size = int(np.count_nonzero(self.row_alive)), int(np.count_nonzero(self.column_alive)), count

    def _row_starts(self, rows: Indices) -> Indices:
        """Return the position of each row's first entry, by bisection if there are few rows."""
        return (
            self.entries.row.searchsorted(rows)
            if 30 * len(rows) < self.m
            else starts_of(self.row_count)[rows]
        )
