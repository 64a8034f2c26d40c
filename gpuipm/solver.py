"""The pipeline: check the model, presolve, iterate until something is proved, cross over, report."""

import copy
from contextlib import closing
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from gpuipm.devices.blas_threads import single_threaded_blas
from gpuipm.devices.selection import Placement, move_to_gpu
from gpuipm.errors import ModelError, own_memory_errors
from gpuipm.newton.direct.workspace import Workspace
from gpuipm.options import Options, SolveOptions, parse_options, with_options_documented
from gpuipm.pipeline.attempt import Task
from gpuipm.pipeline.checker import Hooks
from gpuipm.pipeline.checkpoint import checkpointed
from gpuipm.pipeline.earlier_basis import pivot_while_quicker
from gpuipm.pipeline.finite_termination import end_on_face
from gpuipm.pipeline.first_order import solve_by_pdhg
from gpuipm.pipeline.interior_point import solve_by_interior_point
from gpuipm.pipeline.model_checks import check_model, check_options
from gpuipm.pipeline.reduction import reduce_model
from gpuipm.pipeline.report import make_result
from gpuipm.pipeline.run import Run, unsolved
from gpuipm.pipeline.simplex_method import solve_by_simplex
from gpuipm.pipeline.solution import Solution, Verifier
from gpuipm.pipeline.vertex import find_vertex
from gpuipm.pipeline.warm_start import given_start
from gpuipm.problem import Problem, rechecked
from gpuipm.result import Result, Status
from gpuipm.support import inputs
from gpuipm.support.clock import Clock


@with_options_documented
def solve(
    A: Any,
    b: Any = None,
    c: Any = None,
    *,
    lower: Any = 0.0,
    upper: Any = np.inf,
    **options: Unpack[SolveOptions],
) -> Result:
    """Solve a `Problem`, or minimise c'x subject to A x = b and lower <= x <= upper.

    No argument is changed. An option that is None keeps its default.

    Parameters
    ----------
    A : Problem, array_like or sparse matrix
        The model, or its (m, n) constraint matrix. NumPy and CuPy arrays are both accepted.
    b, c : array_like
        The m right-hand sides and the n costs. Leave them out with a `Problem`.
    lower, upper : array_like, default 0 and inf
        The bounds on x. One number applies to every variable. Leave them out with a `Problem`.

    Returns
    -------
    Result
        Check its `status` before using `x`: an infeasible model or a limit raises no error.

    Raises
    ------
    ModelError
        If the data is not valid, or the objective is not convex.
    OptionError
        If an option is unknown, has an invalid value, or does not apply to the model.
    FileFormatError
        If `checkpoint` is damaged, or is that of another model.
    DeviceError
        If the GPU cannot be used and `fallback` is False.
    InsufficientMemoryError
        If the solve does not fit in memory.

    Examples
    --------
    >>> result = gpuipm.solve([[1, 1, 0], [0, 1, 1]], [4, 3], [2, 1, 2])
    >>> print(result.status, result.x.round(6))
    optimal [1. 3. 0.]

    For inequalities, a maximum or a quadratic objective, use a `Problem`:

    >>> problem = gpuipm.Problem(c=[3, 2], A=[[1, 1]], row_lower=None, row_upper=4, upper=3, maximize=True)
    >>> gpuipm.solve(problem, crossover=True, time_limit=60).x
    array([3., 1.])
    """
    settings = parse_options(options)
    try:
        with own_memory_errors():
            problem = _as_problem(A, b, c, lower, upper)
            result = solve_problem(problem, settings)
    except KeyboardInterrupt:  # It came outside the stages, such as while the input was checked.
        return unsolved(A, Status.INTERRUPTED, "Interrupted, with no point to return.")
    if problem._came_from_gpu:
        move_to_gpu(result)
    return result


def solve_problem(problem: Problem, options: Options, hooks: Hooks | None = None) -> Result:
    """Solve a checked problem on a device that is opened for it alone."""
    clock = Clock(options.time_limit)
    with closing(Placement(options)) as placement:
        return solve_on(placement, problem, options, clock, hooks)


def solve_on(
    placement: Placement,
    problem: Problem,
    options: Options,
    clock: Clock,
    hooks: Hooks | None = None,
    workspace: Workspace | None = None,
) -> Result:
    """The pipeline. A limit or Ctrl-C ends any stage, and the best solution so far is reported."""
    check_options(problem, options)
    run = Run.start(problem, options, clock)
    # Overflow in a diverging iterate is no fault: the loop and the verifier test for it.
    with single_threaded_blas(), np.errstate(all="ignore"), own_memory_errors():
        with run.until_stopped(), checkpointed(run):
            verifier = check_model(run.minimisation, run)
            run.best = given_start(verifier, run)
            run.keep(_optimum_or_ray(Task(verifier, hooks=hooks, workspace=workspace), placement, run))
            if run.best.is_optimal and run.best.basis is None:
                if options.crossover:
                    run.best = find_vertex(run.best, run)
                elif options.finite_termination:
                    run.best = end_on_face(run.best, run)
            if run.best.primal_ray is not None:
                run.best = _with_feasible_point(run.best, placement, run)
        return make_result(run, "cpu" if options.method == "simplex" else placement.name)


def _optimum_or_ray(task: Task, placement: Placement, run: Run) -> Solution:
    """Presolve and iterate. Each iterate that may be optimal is postsolved and verified."""
    if run.options.method == "simplex":
        run.stats.method = "simplex"
        return solve_by_simplex(task.verifier, run)
    if (vertex := pivot_while_quicker(task.verifier, run)).is_conclusive:
        run.stats.method, run.stats.method_reason = "simplex", "from the basis of the warm start"
        return vertex
    if run.options.presolve and task.hooks is None:
        presolved, solution = reduce_model(task.verifier, run)
        if solution.is_conclusive:
            return solution
        task = replace(task, presolved=presolved)
    if run.options.method == "pdhg":
        return solve_by_pdhg(task, placement, run)
    return solve_by_interior_point(task, placement, run)


def _with_feasible_point(ray: Solution, placement: Placement, run: Run) -> Solution:
    """An improving ray makes a model unbounded only if it is feasible, so solve it with no objective."""
    run.log.note("Found an improving ray. Looking for a feasible point.")
    verifier, costless = ray.verifier, copy.copy(ray.verifier.problem)
    costless.c, costless.offset, costless.Q = np.zeros_like(costless.c), 0.0, None
    found = _optimum_or_ray(Task(Verifier(costless, verifier.tol)), placement, run)
    if found.dual_ray is not None:
        return replace(ray, dual_ray=found.dual_ray)
    assert found.point is not None
    return replace(verifier.check_point(found.point), primal_ray=ray.primal_ray, proves_unbounded=True)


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
