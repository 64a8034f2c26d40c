"""Adds a multiple of an equality to each row that contains all its columns, where that cancels entries."""

from dataclasses import dataclass

import numpy as np

from gpuipm.presolve.entries import argmax_by, mask_of, spans, sum_by
from gpuipm.presolve.model import Model
from gpuipm.presolve.steps import Answer, Step
from gpuipm.presolve.tolerances import SAME_COEFFICIENT, is_moderate
from gpuipm.support.arrays import Floats, Indices, Mask
from gpuipm.support.sparse import starts_of

MAX_MULTIPLE = 1e3
MIN_CANCELLED = 2
WORK_PER_NONZERO = 2
LONGEST_CHAIN = 4


@dataclass
class AddedEqualities(Step):
    """Equalities added to other rows. It restores no basis: a basic equality would need a pivot."""

    targets: Indices
    sources: Indices
    multiples: Floats

    def redo(self, answer: Answer) -> None:
        """A target may be a source too. Each sweep makes y exact for one more link of such a chain."""
        given = answer.y
        for _ in range(LONGEST_CHAIN):
            answer.y = given - sum_by(self.sources, self.multiples * answer.y[self.targets], len(given))

    def undo_dual(self, answer: Answer) -> None:
        np.add.at(answer.y, self.sources, self.multiples * answer.y[self.targets])


def sparsify(model: Model) -> None:
    if model.needs_basis:
        return
    rows = (model.equalities() & (model.row_count > 2) & is_moderate(model.row_lower)).nonzero()[0]
    if not len(rows):
        return
    present = model.entries.row * model.n + model.entries.column
    targets, sources, multiples = _candidates(model, rows, present)
    if not len(targets):
        return
    pair, column, value = model.entries_of_rows(sources)
    position, exists = _find(present, targets[pair] * model.n + column)
    old = model.entries.value.take(position, mode="clip")
    cancels = np.abs(old + multiples[pair] * value) <= SAME_COEFFICIENT * np.abs(old)
    gain = np.bincount(pair[cancels], minlength=len(targets)).astype(np.float64)
    gain[pair[~exists]] = 0.0
    most, best = argmax_by(targets, gain, model.m)
    best = best[most >= MIN_CANCELLED]
    if len(best):
        model.steps.append(AddedEqualities(targets[best], sources[best], multiples[best]))
        model.add_equalities(targets[best], sources[best], multiples[best])


def _find(present: Indices, keys: Indices) -> tuple[Indices, Mask]:
    """Return where the entries with the keys row * n + column are or would go, and whether they exist."""
    position = present.searchsorted(keys)
    return position, present.take(position, mode="clip") == keys


def _candidates(model: Model, rows: Indices, present: Indices) -> tuple[Indices, Indices, Floats]:
    """Return targets, sources and multiples. A target has its source's shortest, first and last columns."""
    budget = WORK_PER_NONZERO * len(model.entries.value)
    place, column, value = model.entries_of_rows(rows)
    _, rarest = argmax_by(place, -model.column_count[column].astype(np.float64), len(rows))
    rarest = rarest[model.column_count[column[rarest]] > 1]
    rarest = rarest[_within_budget(model.column_count[column[rarest]], budget)]
    if not len(rarest):
        return rarest, rarest, np.empty(0)

    is_rarest = mask_of(column[rarest], model.n)
    found = model.entries_in(is_rarest)
    found = found.take(np.argsort(found.column, kind="stable"))
    start = starts_of(model.column_count * is_rarest)
    owner, position = spans(start[column[rarest]], model.column_count[column[rarest]])
    targets, sources = found.row[position], rows[place[rarest]][owner]
    multiples = -found.value[position] / value[rarest][owner]

    # Only shorter rows are added to longer ones, so the additions form no cycle and can be reversed.
    rank = model.row_count * model.m + np.arange(model.m)
    kept = (rank[sources] < rank[targets]) & (np.abs(np.log(np.abs(multiples))) <= np.log(MAX_MULTIPLE))
    kept = kept.nonzero()[0]
    row_start = starts_of(model.row_count)
    for end in (row_start[:-1], row_start[1:] - 1):
        kept = kept[_find(present, targets[kept] * model.n + model.entries.column[end[sources[kept]]])[1]]
    kept = kept[_within_budget(model.row_count[sources[kept]], budget)]
    return targets[kept], sources[kept], multiples[kept]


def _within_budget(work: Indices, budget: int) -> Indices:
    """Return the cheapest items whose work adds up to no more than the budget."""
    order = np.argsort(work, kind="stable")
    return order[np.cumsum(work[order]) <= budget]
