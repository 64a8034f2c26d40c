from dataclasses import replace

import numpy as np
import pytest

import gpuipm
from gpuipm.analysis import AnalysisError, ranging
from tests.analysis.checks import is_optimal_basis, ranges_beside_highs
from tests.crossover.models import degenerate, nondegenerate

PARTNERS = {"lower": "upper", "upper": "lower", "row_lower": "row_upper", "row_upper": "row_lower"}
PLAN = gpuipm.Problem(
    c=[3, 5], A=[[1, 0], [0, 2], [3, 2]], row_lower=None, row_upper=[4, 12, 18], maximize=True
)


def with_entry(problem, field, k, value):
    changed = replace(problem)
    if field in PARTNERS and getattr(problem, field)[k] == getattr(problem, PARTNERS[field])[k]:
        getattr(changed, PARTNERS[field])[k] = value
    getattr(changed, field)[k] = value
    return changed


def finite_ends(problem, ranges):
    """(field, index, an end of its range, a small step outward, the range's width)."""
    for field in ("c", *PARTNERS):
        for k, (lowest, highest) in enumerate(getattr(ranges, field)):
            assert lowest - 1e-9 <= getattr(problem, field)[k] <= highest + 1e-9
            for end, outward in ((lowest, -1), (highest, 1)):
                if np.isfinite(end):
                    yield field, k, end, outward * 1e-3 * (1 + abs(end)), highest - lowest


def test_a_textbook_model():
    ranges = ranging(PLAN, gpuipm.solve(PLAN, crossover=True))
    np.testing.assert_allclose(ranges.c, [[0, 7.5], [2, np.inf]], atol=1e-12)
    np.testing.assert_allclose(ranges.row_upper, [[2, np.inf], [6, 18], [12, 24]])
    np.testing.assert_allclose(ranges.lower, [[-np.inf, 2], [-np.inf, 6]])


@pytest.mark.parametrize("seed", range(8))
def test_ranges_agree_with_highs(seed):
    problem = nondegenerate(seed)
    result = gpuipm.solve(problem, crossover=True)
    np.testing.assert_allclose(
        *ranges_beside_highs(problem, result.basis, ranging(problem, result)), atol=1e-9
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", [nondegenerate, degenerate])
def test_the_basis_is_optimal_just_inside_each_range_and_not_just_outside(model, seed):
    problem = model(seed)
    result = gpuipm.solve(problem, crossover=True)
    for field, k, end, step, width in finite_ends(problem, ranging(problem, result)):
        inside = end - np.sign(step) * min(abs(step), width / 2)
        assert is_optimal_basis(with_entry(problem, field, k, inside), result.basis)
        if model is nondegenerate and field == "c":
            moved = with_entry(problem, field, k, end + step)
            assert not np.allclose(gpuipm.solve(moved, crossover=True).x, result.x)
        elif model is nondegenerate:
            moved = with_entry(problem, field, k, end + step)
            crossed = np.any(moved.lower > moved.upper) or np.any(moved.row_lower > moved.row_upper)
            assert crossed or not is_optimal_basis(moved, result.basis)


def test_what_cannot_be_ranged_is_refused():
    result = gpuipm.solve(PLAN, crossover=True)
    for problem, given, cause in [
        (PLAN, gpuipm.solve(PLAN), "crossover=True"),
        (PLAN, gpuipm.solve(replace(PLAN, lower=9)), "this one is infeasible"),
        (replace(PLAN, c=[30, 5]), result, "not optimal for this model"),
        (nondegenerate(0), result, "3 rows and 2 columns"),
        (replace(PLAN, Q=np.eye(2)), result, "linear objective"),
        (result, PLAN, "takes a Problem"),
        (PLAN, result.basis, "takes the Result"),
    ]:
        with pytest.raises(AnalysisError, match=cause):
            ranging(problem, given)
