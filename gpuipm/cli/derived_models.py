"""Makes the models that `--write-iis` and `--write-presolved` save."""

import copy

import numpy as np

from gpuipm.analysis.infeasible_subset import InfeasibleSubset
from gpuipm.pipeline.model_checks import crossed_bounds
from gpuipm.presolve import presolve
from gpuipm.problem import Problem, as_minimisation, sense_of
from gpuipm.support.arrays import Floats, Indices
from gpuipm.support.clock import Clock
from gpuipm.verification.convexity import require_convex


def subset_model(problem: Problem, subset: InfeasibleSubset) -> Problem:
    """Return the model that has the subset's bounds and no others, and no objective."""
    rows = subset.rows
    A = problem.A[rows, :].tocsc()
    columns = np.union1d(np.flatnonzero(np.diff(A.indptr)), subset.columns).astype(np.int64)

    def only(bounds: Floats, members: Indices, among: Indices, absent: float) -> Floats:
        return np.where(np.isin(among, members), bounds[among], absent)

    def named(names: list[str] | None, letter: str, among: Indices) -> list[str]:
        return [f"{letter}{k}" if names is None else names[k] for k in among.tolist()]

    return Problem(
        c=np.zeros(len(columns)),
        A=A[:, columns],
        row_lower=only(problem.row_lower, subset.row_lower, rows, -np.inf),
        row_upper=only(problem.row_upper, subset.row_upper, rows, np.inf),
        lower=only(problem.lower, subset.lower, columns, -np.inf),
        upper=only(problem.upper, subset.upper, columns, np.inf),
        row_names=named(problem.row_names, "R", rows),
        col_names=named(problem.col_names, "C", columns),
    )


def presolved_model(problem: Problem, threads: int) -> Problem | None:
    """Return what presolve leaves, with the model's optimal value, or None if it finds that there is none."""
    minimisation, clock = as_minimisation(problem), Clock()
    require_convex(minimisation, sense_of(problem), threads, clock)
    if crossed_bounds(minimisation) or (presolved := presolve(minimisation, clock)).has_ray:
        return None
    reduced = copy.copy(presolved.problem)
    if problem.maximize != presolved.dualized:
        reduced.c, reduced.offset, reduced.maximize = -reduced.c, -reduced.offset, True
        reduced.Q = None if reduced.Q is None else -reduced.Q
    return reduced
