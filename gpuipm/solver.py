"""The pipeline: check the model, presolve, iterate until something is proved, cross over, report."""

import copy
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from gpuipm import inputs
from gpuipm.clock import Clock, OutOfTime
from gpuipm.convexity import require_convex
from gpuipm.devices.blas import single_threaded_blas
from gpuipm.devices.selection import Placement, move_to_gpu
from gpuipm.errors import ModelError, OptionError
from gpuipm.finite_termination import end_on_face
from gpuipm.log import Log
from gpuipm.newton.workspace import Workspace
from gpuipm.options import Options, parse_options
from gpuipm.pivoting import solve_by_simplex
from gpuipm.presolve import Presolved, presolve
from gpuipm.problem import Problem, as_minimisation, rechecked
from gpuipm.recovery import Ladder
from gpuipm.referee import Findings
from gpuipm.report import conclude, crossed_bounds
from gpuipm.result import Point, Result, Status
from gpuipm.run import Guide, Run, Stopped
from gpuipm.vertex import find_vertex
from gpuipm.warm_start import check_fits


def solve(
    A: Any, b: Any = None, c: Any = None, *, lower: Any = 0.0, upper: Any = np.inf, **options: Any
) -> Result:
    """Solve a Problem, or minimise c'x subject to A x = b and lower <= x <= upper.

    A may be a nested list, a NumPy or CuPy array, or a sparse matrix. The options are `device`,
    `fallback`, `tol`, `max_iter`, `time_limit`, `threads`, `presolve`, `crossover`, `finite_termination`,
    `method`, `linear_solver`, `preconditioner`, `ordering`, `warm_start`, `callback` and `verbose`.
    No argument is changed.
    """
    settings = parse_options(options)
    problem = _as_problem(A, b, c, lower, upper)
    result = solve_problem(problem, settings)
    if problem._came_from_gpu:
        move_to_gpu(result)
    return result


def solve_problem(problem: Problem, options: Options, guide: Guide | None = None) -> Result:
    clock = Clock(options.time_limit)
    with closing(Placement(options)) as placement:
        return solve_on(placement, problem, options, clock, guide)


def solve_on(
    placement: Placement,
    problem: Problem,
    options: Options,
    clock: Clock,
    guide: Guide | None = None,
    workspace: Workspace | None = None,
) -> Result:
    _check_options(problem, options)
    run = Run(options, clock, Log(options.verbose), guide, workspace)
    findings, stop = Findings(as_minimisation(problem), -1.0 if problem.maximize else 1.0), None
    # Overflow in a diverging iterate is no fault: the loop and the verifier test for it.
    with single_threaded_blas(), np.errstate(all="ignore"):
        try:
            _settle(findings, placement, run)
            if findings.primal_ray is not None:
                _find_feasible_point(findings, placement, run)
            elif findings.is_optimal(options.tol) and findings.basis is None:
                if options.crossover:
                    find_vertex(findings, run)
                elif options.finite_termination:
                    end_on_face(findings, run)
        except Stopped as stopped:
            stop = stopped
        except OutOfTime:
            stop = Stopped(Status.TIME_LIMIT, f"Stopped at the time limit of {options.time_limit:g} seconds.")
        except KeyboardInterrupt:
            stop = Stopped(Status.INTERRUPTED, "Interrupted.")
        run.device = "cpu" if options.method == "simplex" else placement.name
        result = conclude(findings, stop, run)
    run.log.note(result.message)
    return result


def _settle(findings: Findings, placement: Placement, run: Run) -> None:
    """Find an optimum or a ray, or raise."""
    problem, stats = findings.problem, run.stats
    (stats.rows, stats.columns), stats.nonzeros = problem.A.shape, problem.A.nnz
    require_convex(problem, findings.sense, run.options.threads, run.clock)
    if message := crossed_bounds(problem):
        raise Stopped(Status.INFEASIBLE, message)
    if run.options.method == "simplex":
        solve_by_simplex(findings, run)
        return
    presolved = _presolve(findings, run) if run.options.presolve and run.guide is None else None
    if findings.settled(run.options.tol):
        return
    reduced = problem if presolved is None else presolved.problem
    if cause := placement.run(reduced, lambda device: Ladder(findings, presolved, device, run).climb()):
        raise Stopped(Status.NUMERICAL_ERROR, f"Every attempt stalled; in the last, {cause}.")


def _presolve(findings: Findings, run: Run) -> Presolved | None:
    """The reduced model, or None if presolve has nothing more to give."""
    with run.clock.phase("presolve"):
        presolved = presolve(findings.problem, run.clock, may_dualize=not run.options.crossover)
    reduced, stats = presolved.problem, run.stats
    for rule, (rows, columns, nonzeros) in presolved.removed.items():
        run.log.note(f"Presolve, {rule}: {rows:,} rows, {columns:,} columns, {nonzeros:,} nonzeros removed")
    (stats.rows, stats.columns), stats.nonzeros = reduced.A.shape, reduced.A.nnz
    dual = "the dual, with " if presolved.dualized else ""
    run.log.note(
        f"Presolve left {dual}{stats.rows:,} rows, {stats.columns:,} columns, {stats.nonzeros:,} nonzeros"
    )
    if presolved.dual_ray is not None:
        findings.consider_dual_ray(presolved.dual_ray)
    elif presolved.primal_ray is not None:
        findings.consider_primal_ray(presolved.primal_ray)
    elif stats.columns == 0:
        nothing = Point(np.zeros(0), np.zeros(stats.rows), np.zeros(0))
        findings.consider_point(presolved.restore_point(nothing), (presolved, nothing))
    else:
        return presolved
    if not findings.settled(run.options.tol):
        run.log.note("Presolve's answer did not pass verification. Going on without presolve.")
    return None


def _find_feasible_point(findings: Findings, placement: Placement, run: Run) -> None:
    """An improving ray makes a model unbounded only if it is feasible."""
    run.log.note("Found an improving ray. Looking for a feasible point.")
    costless = copy.copy(findings.problem)
    costless.c, costless.offset, costless.Q = np.zeros_like(costless.c), 0.0, None
    run.options = replace(run.options, warm_start=None)
    feasibility = Findings(costless, findings.sense)
    _settle(feasibility, placement, run)
    findings.dual_ray = feasibility.dual_ray
    if feasibility.dual_ray is None:
        findings.point, findings.residuals, findings.is_feasible = feasibility.point, None, True


def _check_options(problem: Problem, options: Options) -> None:
    if problem.Q is not None and problem.Q.nnz and (option := options.needing_linear_objective()):
        raise OptionError(f"{option} needs a linear objective, but Q is given; leave the option out for a QP")
    if options.warm_start is not None:
        check_fits(options.warm_start, problem)


def _as_problem(A: Any, b: Any, c: Any, lower: Any, upper: Any) -> Problem:
    if isinstance(A, Problem):
        default_bounds = np.isscalar(lower) and np.isscalar(upper) and (lower, upper) == (0.0, np.inf)
        if b is not None or c is not None or not default_bounds:
            raise ModelError("b, c, lower and upper cannot be given with a Problem, which holds its own")
        return rechecked(A)
    if b is None or c is None:
        raise ModelError(
            "solve takes a Problem, or all of A, b and c; for a file, use solve(gpuipm.read(path))"
        )
    problem = Problem(c=c, A=A, row_lower=-np.inf, row_upper=np.inf, lower=lower, upper=upper)
    problem.row_lower = problem.row_upper = inputs.as_finite_vector("b", b, problem.A.shape[0], "rows")
    return problem
