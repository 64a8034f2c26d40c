"""The public sets, against the statuses and objectives in their folder's reference.tsv."""

import csv

import pytest

import gpuipm
from tests.generated import in_other_units, with_huge_bounds
from tests.oracle import assert_answers

LEFT_OUT = {
    "infeasible/cplex2",  # feasible to 1e-8
    "netlib/qap15",  # takes as long as all the others
}


@pytest.fixture(scope="module")
def models(public_models):
    with (public_models / "reference.tsv").open() as lines:
        known = {row["model"]: row for row in csv.DictReader(lines, delimiter="\t")}

    def each(folder, pattern="*"):
        paths = sorted((public_models / folder).glob(f"{pattern}.mps.gz"))
        assert paths
        for path in paths:
            if (name := f"{folder}/{path.name.split('.')[0]}") not in LEFT_OUT:
                yield gpuipm.read(path), known[name]["status"], float(known[name]["objective"])

    return each


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(
    ("folder", "pattern", "mean_iterations"),
    [("netlib", "*", 18), ("meszaros", "pldd*", 24.7), ("infeasible", "*", 30)],
)
def test_sets(models, folder, pattern, mean_iterations, presolve):
    iterations = []
    for problem, status, objective in models(folder, pattern):
        result = gpuipm.solve(problem, presolve=presolve, threads=1)
        assert_answers(problem, result, status, objective)
        iterations.append(result.iterations)
    assert sum(iterations) <= mean_iterations * len(iterations)


def test_netlib_in_other_units_and_with_huge_bounds(models):
    for seed, (problem, status, objective) in enumerate(models("netlib")):
        if problem.A.shape[0] <= 700 and problem.A.nnz <= 20_000:
            rescaled, boxed = in_other_units(problem, seed), with_huge_bounds(problem)
            assert_answers(rescaled, gpuipm.solve(rescaled), status, -objective)
            assert_answers(boxed, gpuipm.solve(boxed), status, objective)
