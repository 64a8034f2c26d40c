"""The presolve stage."""

from dataclasses import replace

import numpy as np

from gpuipm.pipeline.run import Run
from gpuipm.pipeline.solution import Solution, Verifier
from gpuipm.presolve import Presolved, presolve
from gpuipm.result import Point


def reduce_model(verifier: Verifier, run: Run) -> tuple[Presolved | None, Solution]:
    """Return the reduced model, or None and presolve's own solution if nothing is left to solve."""
    options = run.options
    # Where the method is free to change, pivoting finishes a small LP that stalls for want of a reduction.
    is_thorough = {options.presolve, options.method, options.linear_solver} != {"auto"}
    with run.clock.phase("presolve"):
        presolved = presolve(
            verifier.problem,
            run.clock,
            needs_basis=options.crossover,
            is_thorough=is_thorough,
            threads=options.threads,
        )
    _report(presolved, run)
    if presolved.dual_ray is not None:
        solution = verifier.check_dual_ray(presolved.dual_ray)
    elif presolved.primal_ray is not None:
        solution = verifier.check_primal_ray(presolved.primal_ray)
    elif run.stats.columns == 0:
        nothing = Point(np.zeros(0), np.zeros(run.stats.rows), np.zeros(0))
        solution = replace(
            verifier.check_point(presolved.restore_point(nothing)), reduced=(presolved, nothing)
        )
    else:
        return presolved, Solution(verifier)
    if not solution.is_conclusive:
        run.log.note("Presolve's answer did not pass verification. Going on without presolve.")
    return None, run.keep(solution)


def _report(presolved: Presolved, run: Run) -> None:
    reduced, stats = presolved.problem, run.stats
    for rule, (rows, columns, nonzeros) in presolved.removed.items():
        if columns < 0:
            change = f"{nonzeros:,} nonzeros removed, {-columns:,} slack columns added"
        else:
            change = f"{rows:,} rows, {columns:,} columns, {nonzeros:,} nonzeros removed"
        run.log.note(f"Presolve, {rule}: {change}")
    for rows, columns, nonzeros in presolved.folds:
        run.log.note(f"Folding left {rows:,} rows, {columns:,} columns, {nonzeros:,} nonzeros")
    (stats.rows, stats.columns), stats.nonzeros = reduced.A.shape, reduced.A.nnz
    dual = "the dual, with " if presolved.dualized else ""
    run.log.note(
        f"Presolve, left: {dual}{stats.rows:,} rows, {stats.columns:,} columns, {stats.nonzeros:,} nonzeros"
    )
