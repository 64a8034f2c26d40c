"""Removes columns that are multiples of one another.

Those whose costs are in the same ratio are merged, which also rejoins a split free variable. Of the others,
one with a higher cost is fixed at its bound if one with a lower cost is unbounded in the same direction.
"""

from dataclasses import dataclass

import numpy as np

from gpuipm.presolve.entries import begins_run
from gpuipm.presolve.fixing import fix_columns
from gpuipm.presolve.model import Model
from gpuipm.presolve.parallel import find_multiples
from gpuipm.presolve.splitting import Sum
from gpuipm.presolve.steps import Answer, Step, nonbasic_value, scaled_interval
from gpuipm.presolve.tolerances import ROUNDING, is_moderate
from gpuipm.support.arrays import Floats, Indices, Mask, max_by


@dataclass
class Merger(Step):
    kept: Indices
    absorbed: Indices
    merged: Sum

    def redo(self, answer: Answer) -> None:
        answer.x[self.kept] += self.merged.factor * answer.x[self.absorbed]

    def undo_primal(self, answer: Answer) -> None:
        answer.x[self.kept], answer.x[self.absorbed] = self.merged.split(answer.x[self.kept], answer)

    def undo_dual(self, answer: Answer) -> None:
        answer.z[self.absorbed] = self.merged.factor * answer.z[self.kept]

    def undo_vertex(self, answer: Answer) -> None:
        self.undo_dual(answer)
        x, state = answer.x, answer.column_state
        parts = self.merged.split_vertex(x[self.kept], state[self.kept])
        x[self.kept], x[self.absorbed], state[self.kept], state[self.absorbed] = parts


def remove_duplicate_columns(model: Model) -> None:
    members, leader, ratio = find_multiples(model.entries.transposed(), model.column_count, model.m)
    linear = model.linear[members] & model.linear[leader]
    members, leader, ratio = members[linear], leader[linear], ratio[linear]
    if not len(members):
        return
    leaders, group = np.unique(leader, return_inverse=True)
    columns, group = np.concatenate([leaders, members]), np.concatenate([np.arange(len(leaders)), group])
    ratio = np.concatenate([np.ones(len(leaders)), ratio])
    price = model.c[columns] / ratio  # the cost of one unit of the leader's column
    order = np.lexsort((price, group))
    columns, group, ratio, price = columns[order], group[order], ratio[order], price[order]
    new_price = begins_run(group)
    new_price[1:] |= np.diff(price) > ROUNDING * np.abs(price[1:])

    stays = _merge_runs(model, columns, ratio, np.cumsum(new_price))
    _fix_dominated(model, columns[stays], group[stays], ratio[stays], price[stays])


def _merge_runs(model: Model, columns: Indices, ratio: Floats, run: Indices) -> Mask:
    """Merge neighbours within each run, halving it each time. Return which columns stay."""
    stays, waiting = np.ones(len(columns), dtype=bool), np.arange(len(columns))
    while True:
        begins = begins_run(run[waiting])
        rank = np.arange(len(waiting)) - begins.nonzero()[0][np.cumsum(begins) - 1]
        odd = (rank % 2).nonzero()[0]
        if not len(odd):
            break
        first, second = waiting[odd - 1], waiting[odd]
        stays[second] = ~_merge_pairs(model, columns[first], columns[second], ratio[second] / ratio[first])
        waiting = np.delete(waiting, odd)
    model.remove(columns=columns[~stays])
    return stays


def _merge_pairs(model: Model, kept: Indices, absorbed: Indices, factor: Floats) -> Mask:
    pairs = Sum(factor, model.lower[kept], model.upper[kept], model.lower[absorbed], model.upper[absorbed])
    lower, upper = pairs.bounds()
    allowed = np.ones(len(kept), dtype=bool)
    if model.needs_basis:
        # A free sum may come back nonbasic at zero, and then both parts must be nonbasic too.
        rest = nonbasic_value(*pairs[1:3])[0] + factor * nonbasic_value(*pairs[3:])[0]
        allowed = np.isfinite(lower) | np.isfinite(upper) | (rest == 0)
    model.steps.append(Merger(kept[allowed], absorbed[allowed], Sum(*(part[allowed] for part in pairs))))
    model.lower[kept[allowed]], model.upper[kept[allowed]] = lower[allowed], upper[allowed]
    return allowed


def _fix_dominated(model: Model, columns: Indices, group: Indices, ratio: Floats, price: Floats) -> None:
    """Fix the dominated columns. The price of a column with an infinite bound limits the leader's a'y."""
    lower, upper, groups = model.lower[columns], model.upper[columns], group[-1] + 1
    low, high = scaled_interval(lower, upper, ratio)
    ceiling = -max_by(group, np.where(np.isinf(high), -price, -np.inf), groups)[group]
    floor = max_by(group, np.where(np.isinf(low), price, -np.inf), groups)[group]
    above, below = price > ceiling, price < floor
    values = np.where(above == (ratio > 0), lower, upper)
    dominated = (above ^ below) & is_moderate(values)
    fix_columns(model, columns[dominated], values[dominated])
