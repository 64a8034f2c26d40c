"""The model while it is being reduced."""

import copy
from typing import NoReturn

import numpy as np
import scipy.sparse as sp

from gpuipm.arrays import Floats, Indices, Mask
from gpuipm.clock import Clock
from gpuipm.presolve.entries import Entries, begins_run, mask_of, spans, starts_of, sum_by
from gpuipm.presolve.steps import Answer, Step
from gpuipm.presolve.tolerances import SAME_COEFFICIENT, without_rounding
from gpuipm.problem import Problem


class Verdict(Exception):
    """Ends presolve with a ray of the current model: y proves it infeasible, or x improves it forever."""

    def __init__(self, ray: Answer, *, infeasible: bool) -> None:
        self.ray, self.infeasible = ray, infeasible


class Model:
    """Rows and columns keep their original numbers: a removed one is not alive and has no entries.

    The entries are sorted by row, then column. Their arrays are replaced and never written to.
    """

    def __init__(self, problem: Problem, clock: Clock, *, needs_basis: bool) -> None:
        self.clock, self.needs_basis = clock, needs_basis
        self.m, self.n = problem.A.shape
        self.c, self.offset = problem.c.copy(), problem.offset
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.row_lower, self.row_upper = problem.row_lower.copy(), problem.row_upper.copy()
        self.row_alive, self.column_alive = np.ones(self.m, dtype=bool), np.ones(self.n, dtype=bool)
        self.moved = np.zeros(self.m)  # the size of the terms that went into each row's bounds
        self.cost_moved = np.zeros(self.n)  # and into each column's cost
        self.steps: list[Step] = []
        self.Q = problem.Q  # as given: a column that has a part in it may be fixed, but no more
        self.linear = np.ones(self.n, dtype=bool) if self.Q is None else np.diff(self.Q.indptr) == 0
        by_row = problem.A.tocsr()
        self.row_count = np.diff(by_row.indptr).astype(np.intp)
        self.column_count = np.diff(problem.A.indptr).astype(np.intp)
        rows = np.repeat(np.arange(self.m), self.row_count)
        self.entries = Entries(rows, by_row.indices.astype(np.intp), by_row.data)

    def size(self) -> tuple[int, int, int]:
        """Rows, columns and nonzeros."""
        rows, columns = np.count_nonzero(self.row_alive), np.count_nonzero(self.column_alive)
        return int(rows), int(columns), len(self.entries.value)

    def equalities(self) -> Mask:
        return (self.row_lower == self.row_upper) & self.row_alive

    def entries_of_rows(self, rows: Indices) -> Entries:
        """These rows' entries, with each row numbered by its place in `rows`."""
        owner, positions = spans(starts_of(self.row_count)[rows], self.row_count[rows])
        return Entries(owner, self.entries.column[positions], self.entries.value[positions])

    def entries_of_columns(self, columns: Indices) -> Entries:
        """These columns' entries, with each column numbered by its place in `columns`."""
        found = self.entries.where(mask_of(columns, self.n)[self.entries.column])
        place = np.empty(self.n, dtype=np.intp)
        place[columns] = np.arange(len(columns))
        return Entries(found.row, place[found.column], found.value)

    def locks(self, entries: Entries) -> tuple[Mask, Mask]:
        """Whether each entry's row can stop its column from falling, and from rising."""
        floor, ceiling = np.isfinite(self.row_lower)[entries.row], np.isfinite(self.row_upper)[entries.row]
        exchange = (entries.value < 0) & (floor ^ ceiling)
        return floor ^ exchange, ceiling ^ exchange

    def remove(self, *, rows: Indices | None = None, columns: Indices | None = None) -> None:
        gone = np.zeros(len(self.entries.row), dtype=bool)
        if rows is not None and len(rows):
            self.row_alive[rows] = False
            gone |= np.repeat(~self.row_alive, self.row_count)
        if columns is not None and len(columns):
            self.column_alive[columns] = False
            gone |= (~self.column_alive)[self.entries.column]
        self._drop_entries(gone)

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
        keys = targets[pair] * self.n + column
        order = np.argsort(keys, kind="stable")
        keys, terms = keys[order], (multiples[pair] * value)[order]
        first = begins_run(keys).nonzero()[0]
        keys, total, size = keys[first], np.add.reduceat(terms, first), np.add.reduceat(np.abs(terms), first)

        position, exists = self.find(keys)
        values = self.entries.value.copy()
        total[exists] += values[position[exists]]
        total[np.abs(total) <= SAME_COEFFICIENT * size] = 0.0
        values[position[exists]] = total[exists]
        self.entries = self.entries._replace(value=values)
        fill = ~exists & (total != 0)
        rows, columns = np.divmod(keys[fill], self.n)
        self._insert_entries(position[fill], Entries(rows, columns, total[fill]))
        self._drop_entries(self.entries.value == 0)

    def find(self, keys: Indices) -> tuple[Indices, Mask]:
        """Where the entries with the keys row * n + column are or would go, and whether they exist."""
        present = self.entries.row * self.n + self.entries.column
        position = np.searchsorted(present, keys)
        return position, present.take(position, mode="clip") == keys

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
        """What is alive, renumbered. The constructor's copies and checks would be wasted on it."""
        rows, columns = self.row_alive, self.column_alive
        number = (np.cumsum(columns) - 1).astype(original.A.indices.dtype)
        starts = starts_of(self.row_count[rows]).astype(number.dtype)
        by_row = self.entries.value, number[self.entries.column], starts
        reduced = copy.copy(original)
        reduced.A = sp.csr_array(by_row, shape=self.size()[:2]).tocsc()
        reduced.c, reduced.offset = self.c[columns], self.offset
        reduced.lower, reduced.upper = self.lower[columns], self.upper[columns]
        reduced.row_lower, reduced.row_upper = self.row_lower[rows], self.row_upper[rows]
        reduced.Q = None if self.Q is None or self.linear[columns].all() else self.Q[:, columns][columns]
        reduced.row_names = reduced.col_names = None
        return reduced

    def _drop_entries(self, gone: Mask) -> None:
        positions = gone.nonzero()[0]
        if len(positions):
            self.row_count = self.row_count - np.bincount(self.entries.row[positions], minlength=self.m)
            lost = np.bincount(self.entries.column[positions], minlength=self.n)
            self.column_count = self.column_count - lost
            kept = ~gone
            self.entries = Entries._make(array[kept] for array in self.entries)

    def _insert_entries(self, before: Indices, new: Entries) -> None:
        if len(before):
            self.row_count = self.row_count + np.bincount(new.row, minlength=self.m)
            self.column_count = self.column_count + np.bincount(new.column, minlength=self.n)
            pairs = zip(self.entries, new, strict=True)
            self.entries = Entries(*(np.insert(old, before, added) for old, added in pairs))
