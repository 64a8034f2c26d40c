from dataclasses import replace

import pytest

import gpuipm
from gpuipm.analysis import AnalysisError, iis, infeasible_subset
from tests.analysis.checks import subset_fault
from tests.crossover.models import any_status
from tests.oracle import oracle

SHORTAGE = gpuipm.Problem(
    c=[1, 1, 1],
    A=[[1, 1, 0], [0, 1, 0], [0, 0, 1]],
    row_lower=[10, None, 1],
    row_upper=[None, 4, None],
    upper=[3, None, None],
)


def members(subset):
    return {side: indices.tolist() for side, indices in vars(subset).items() if len(indices)}


@pytest.mark.parametrize("given", [False, True])
def test_only_what_conflicts_is_named(given):
    subset = iis(SHORTAGE, gpuipm.solve(SHORTAGE) if given else None)
    assert members(subset) == {"upper": [0], "row_lower": [0], "row_upper": [1]}
    assert (subset.rows.tolist(), subset.columns.tolist()) == ([0, 1], [0])
    assert SHORTAGE.c.tolist() == [1, 1, 1]


def test_the_check_finds_too_many_members_and_too_few():
    subset = iis(SHORTAGE)
    assert subset_fault(SHORTAGE, subset) == ""
    assert "without one" in subset_fault(SHORTAGE, replace(subset, row_lower=[0, 2]))
    assert "the subset is" in subset_fault(SHORTAGE, replace(subset, row_upper=subset.lower))


@pytest.mark.parametrize("test_every_member", [False, True])
def test_random_subsets_are_irreducible(monkeypatch, test_every_member):
    if test_every_member:
        monkeypatch.setattr(infeasible_subset, "DOUBTFUL_SHARE", 2.0)
    problems = [any_status(seed, size=25) for seed in range(1, 80, 2)]
    infeasible = [problem for problem in problems if oracle(problem)[0] == "infeasible"]
    assert len(infeasible) > 10
    for problem in infeasible:
        assert subset_fault(problem, iis(problem)) == ""


def test_crossed_bounds_and_empty_rows():
    assert members(iis(replace(SHORTAGE, lower=[0, 2, 0], upper=1))) == {"lower": [1], "upper": [1]}
    assert members(iis(replace(SHORTAGE, row_lower=5, row_upper=[9, 9, 4]))) == {
        "row_lower": [2],
        "row_upper": [2],
    }
    assert members(iis(gpuipm.Problem(c=[1], A=[[0]], row_lower=None, row_upper=-1))) == {"row_upper": [0]}


def test_a_feasible_model_is_refused():
    feasible = replace(SHORTAGE, upper=None)
    with pytest.raises(AnalysisError, match="is feasible"):
        iis(feasible)
    with pytest.raises(AnalysisError, match="this one is optimal"):
        iis(feasible, gpuipm.solve(feasible))


@pytest.mark.parametrize("name", ["bgdbg1", "chemcom", "forest6", "klein1", "mondou2", "pang"])
def test_public_models(public_models, name):
    problem = gpuipm.read(public_models / "infeasible" / f"{name}.mps.gz")
    assert subset_fault(problem, iis(problem)) == ""
