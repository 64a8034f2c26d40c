"""Checks of ranges and infeasible subsets by HiGHS. bench/analysis.py runs them on whole sets."""

from dataclasses import replace

import highspy
import numpy as np

from tests.oracle import highs_with

INFEASIBLE, OPTIMAL = highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kOptimal
SIDES = {"lower": -np.inf, "upper": np.inf, "row_lower": -np.inf, "row_upper": np.inf}


def highs_from(problem, basis):
    """HiGHS, after running its simplex method from this basis."""
    highs, start = highs_with(problem, solver="simplex", presolve="off"), highspy.HighsBasis()
    start.col_status = [highspy.HighsBasisStatus(int(state)) for state in basis.columns]
    start.row_status = [highspy.HighsBasisStatus(int(state)) for state in basis.rows]
    start.valid = True
    assert highs.setBasis(start) == highspy.HighsStatus.kOk
    highs.run()
    return highs


def is_optimal_basis(problem, basis):
    highs = highs_from(problem, basis)
    return highs.getModelStatus() == OPTIMAL and highs.getInfo().simplex_iteration_count == 0


def ranges_beside_highs(problem, basis, ranges):
    """Ours and HiGHS's, for all that both define alike: costs, and the active bounds that have room.

    HiGHS lets a cost range end at zero reduced cost for a fixed column, which no cost can move.
    """
    found, n = highs_from(problem, basis).getRanging()[1], len(problem.c)
    movable = problem.lower < problem.upper
    ours, theirs = [ranges.c[movable]], [_pairs(found.col_cost_dn, found.col_cost_up)[:n][movable]]
    for states, has_room, lower, upper, pairs in (
        (basis.columns, movable, ranges.lower, ranges.upper, _pairs(found.col_bound_dn, found.col_bound_up)),
        (
            basis.rows,
            problem.row_lower < problem.row_upper,
            ranges.row_lower,
            ranges.row_upper,
            _pairs(found.row_bound_dn, found.row_bound_up),
        ),
    ):
        active = np.isin(states, (0, 2)) & has_room
        ours.append(np.where((states == 0)[:, None], lower, upper)[active])
        theirs.append(pairs[active])
    return np.concatenate(ours), np.concatenate(theirs)


def _pairs(down, up):
    return np.column_stack([down.value_, up.value_])


def subset_fault(problem, subset):
    """Nothing if the subset is infeasible, and feasible without any one member."""
    part = replace(problem, c=0.0, row_names=None, col_names=None, **SIDES)
    for side in SIDES:
        members = getattr(subset, side)
        getattr(part, side)[members] = getattr(problem, side)[members]
    rows = subset.rows
    part = replace(part, A=part.A[rows], row_lower=part.row_lower[rows], row_upper=part.row_upper[rows])
    used = np.union1d(np.flatnonzero(np.diff(part.A.indptr)), [0, *subset.columns])  # HiGHS needs a column
    part = replace(part, c=0.0, A=part.A[:, used], lower=part.lower[used], upper=part.upper[used])
    if (status := _status(part)) != INFEASIBLE:
        return f"the subset is {status.name}"
    for side, absent in SIDES.items():
        bounds = getattr(part, side)
        for k in np.flatnonzero(np.isfinite(bounds)):
            kept, bounds[k] = bounds[k], absent
            if (status := _status(part)) != OPTIMAL:
                return f"without one {side} bound it is {status.name}"
            bounds[k] = kept
    return ""


def _status(problem):
    highs = highs_with(problem)
    highs.run()
    return highs.getModelStatus()
