"""Tightens the column bounds by what single rows imply, and removes the rows that are then redundant.

The tighter bounds are not kept: they would add work for the solver and take away its interior.
"""

import numpy as np

from gpuipm.presolve.activity import Activity
from gpuipm.presolve.entries import mask_of
from gpuipm.presolve.model import Model


def remove_implied_rows(model: Model) -> None:
    inequality = model.row_alive & ~model.equalities()
    if not inequality.any():
        return
    activity = model.activity()
    implied = activity.implied_bounds(model.row_lower, model.row_upper, model.column_alive)
    raised, lowered = implied.lower > model.lower, implied.upper < model.upper
    # The rows that the tighter bounds were derived from must stay.
    sources = np.concatenate([implied.lower_source[raised], implied.upper_source[lowered]])
    rows = (inequality & ~mask_of(sources, model.m)).nonzero()[0]
    if not len(sources) or not len(rows):
        return
    lower, upper = np.maximum(model.lower, implied.lower), np.minimum(model.upper, implied.upper)
    tightened = Activity(model.pool, model.entries_of_rows(rows), len(rows), lower, upper)
    floor, ceiling = model.row_lower[rows], model.row_upper[rows]
    above_floor = np.isinf(floor) | (tightened.least.excess_over(floor) >= 0)
    below_ceiling = np.isinf(ceiling) | (tightened.greatest.excess_over(ceiling) <= 0)
    model.remove(rows=rows[above_floor & below_ceiling])
