"""Bounds the duals, and fixes each column whose z then has a known sign, zero included.

A column with no upper bound has z >= 0, which is the constraint a'y <= c on the duals; likewise below.
"""

from dataclasses import dataclass

import numpy as np

from gpuipm.presolve.activity import Activity, Implied
from gpuipm.presolve.entries import mask_of
from gpuipm.presolve.fixing import fix_columns
from gpuipm.presolve.model import Model
from gpuipm.presolve.steps import Answer, Step, state_at, with_sign
from gpuipm.presolve.tolerances import is_moderate
from gpuipm.result import BASIC
from gpuipm.support.arrays import Floats, Indices


@dataclass
class ActiveRows(Step):
    """Inequalities that became equalities, because their dual cannot be zero."""

    rows: Indices
    sign: Floats

    def undo_dual(self, answer: Answer) -> None:
        answer.y[self.rows] = with_sign(answer.y[self.rows], self.sign)

    def undo_vertex(self, answer: Answer) -> None:
        self.undo_dual(answer)
        basic = answer.row_state[self.rows] == BASIC
        answer.row_state[self.rows] = np.where(basic, BASIC, state_at(self.sign > 0))


def remove_dominated_columns(model: Model) -> None:
    transposed = model.entries.transposed()
    y_lower = np.where(np.isinf(model.row_upper), 0.0, -np.inf)
    y_upper = np.where(np.isinf(model.row_lower), 0.0, np.inf)
    floor = np.where(np.isinf(model.lower) & model.linear, model.c, -np.inf)
    ceiling = np.where(np.isinf(model.upper) & model.linear, model.c, np.inf)
    activity = Activity(model.pool, transposed, model.n, y_lower, y_upper)
    implied = activity.implied_bounds(floor, ceiling, model.row_alive)
    raised, lowered = implied.lower > y_lower, implied.upper < y_upper
    y_lower, y_upper = np.maximum(y_lower, implied.lower), np.minimum(y_upper, implied.upper)
    if np.any(raised | lowered):
        activity = Activity(model.pool, transposed, model.n, y_lower, y_upper)

    # The columns that the tighter bounds were derived from must stay.
    sources = np.concatenate([implied.lower_source[raised], implied.upper_source[lowered]])
    removable = model.column_alive & model.linear & ~mask_of(sources, model.n)
    to_lower = removable & (activity.greatest.excess_over(model.c) <= 0) & is_moderate(model.lower)
    to_upper = removable & (activity.least.excess_over(model.c) >= 0) & is_moderate(model.upper)
    _activate_rows(model, implied)
    columns = (to_lower | to_upper).nonzero()[0]
    fix_columns(model, columns, np.where(to_lower, model.lower, model.upper)[columns])


def _activate_rows(model: Model, implied: Implied) -> None:
    """Turn inequalities whose dual cannot be zero into equalities.

    Only bounds from singleton columns are used, since they depend on no other dual.
    """
    inequality, singleton = ~model.equalities(), np.append(model.column_count == 1, False)
    at_lower = inequality & (implied.lower > 0) & singleton[implied.lower_source]
    at_upper = inequality & (implied.upper < 0) & singleton[implied.upper_source]
    bound = np.where(at_lower, model.row_lower, model.row_upper)
    rows = ((at_lower ^ at_upper) & is_moderate(bound)).nonzero()[0]
    if len(rows):
        model.steps.append(ActiveRows(rows, np.where(at_lower[rows], 1.0, -1.0)))
        model.row_lower[rows] = model.row_upper[rows] = bound[rows]
