"""Removes rows that are a multiple of one column, or of another row, by moving their bounds onto it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuipm.presolve.entries import argmax_by
from gpuipm.presolve.model import Model
from gpuipm.presolve.steps import Answer, Step, state_at, with_sign
from gpuipm.presolve.tolerances import ROUNDING, is_accepted, is_proven
from gpuipm.result import AT_LOWER, AT_UPPER, BASIC
from gpuipm.support.arrays import Floats, Indices, max_by


class Sources(NamedTuple):
    """The row that each target took a bound from. The row was `factor` times the target."""

    target: Indices
    row: Indices
    factor: Floats


@dataclass
class BoundTransfer(Step):
    """Bounds that were moved from rows. Postsolve gives each bound's dual to the row that it came from."""

    onto_rows: bool
    lower: Sources
    upper: Sources

    def redo(self, answer: Answer) -> None:
        duals = answer.y if self.onto_rows else answer.z
        for (target, row, factor), sign in ((self.lower, 1), (self.upper, -1)):
            duals[target] += with_sign(answer.y[row] * factor, np.array(sign))

    def undo_dual(self, answer: Answer) -> None:
        duals = answer.y if self.onto_rows else answer.z
        for (target, row, factor), sign in ((self.lower, 1), (self.upper, -1)):
            active = (sign * duals[target] > 0).nonzero()[0]
            answer.y[row[active]] = duals[target[active]] / factor[active]
            duals[target[active]] = 0.0

    def undo_vertex(self, answer: Answer) -> None:
        self.undo_dual(answer)
        states = answer.row_state if self.onto_rows else answer.column_state
        for (target, row, factor), side in ((self.lower, AT_LOWER), (self.upper, AT_UPPER)):
            active = states[target] == side
            answer.row_state[row[active]] = state_at((factor[active] > 0) == (side == AT_LOWER))
            states[target[active]] = BASIC


def transfer_bounds(
    model: Model, rows: Indices, targets: Indices, factor: Floats, *, onto_rows: bool
) -> None:
    """Remove `rows`, each `factor` times its target. Rows whose bounds conflict only slightly stay."""
    all_lower, all_upper = (model.row_lower, model.row_upper) if onto_rows else (model.lower, model.upper)
    targets, group = np.unique(targets, return_inverse=True)
    own_lower, own_upper, count = all_lower[targets], all_upper[targets], len(targets)
    ends = model.row_lower[rows] / factor, model.row_upper[rows] / factor
    floor, lower_source = argmax_by(group, np.minimum(*ends), count)
    negated_ceiling, upper_source = argmax_by(group, -np.maximum(*ends), count)
    lower, upper = np.maximum(floor, own_lower), np.minimum(-negated_ceiling, own_upper)
    raised, lowered = lower > own_lower, upper < own_upper

    overlap = lower - upper
    size = np.minimum(np.abs(lower), np.abs(upper)) + max_by(group, model.moved[rows] / np.abs(factor), count)
    if onto_rows:
        size += model.moved[targets]
    consistent = is_accepted(overlap, size)
    if not consistent.all():
        unit = np.minimum(1.0, -max_by(group, -np.abs(factor), count))
        for t in is_proven(overlap * unit, size * unit).nonzero()[0][:1]:
            sides = ((raised[t], lower_source[t], 1.0), (lowered[t], upper_source[t], -1.0))
            proof = [(rows[k], sign / factor[k]) for is_new, k, sign in sides if is_new]
            proof += [(targets[t], sign) for is_new, _, sign in sides if onto_rows and not is_new]
            model.declare_infeasible(*map(np.array, zip(*proof, strict=True)))
    meet = (overlap > -ROUNDING * size) & np.isfinite(overlap)
    lower[meet] = upper[meet] = np.where(lowered, np.minimum(lower, own_upper), upper)[meet]

    def sources(changed: Indices, source: Indices) -> Sources:
        return Sources(targets[changed], rows[source[changed]], factor[source[changed]])

    from_below = sources((raised & consistent).nonzero()[0], lower_source)
    from_above = sources((lowered & consistent).nonzero()[0], upper_source)
    model.steps.append(BoundTransfer(onto_rows, from_below, from_above))
    all_lower[targets[consistent]], all_upper[targets[consistent]] = lower[consistent], upper[consistent]
    model.remove(rows=rows[consistent[group]])
