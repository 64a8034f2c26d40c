"""The pipeline: check the model, presolve, iterate, verify, report."""

import copy
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from gpuipm import inputs
from gpuipm.clock import Clock, OutOfTime
from gpuipm.devices.cpu import CpuDevice
from gpuipm.devices.host import single_threaded_blas
from gpuipm.errors import ModelError
from gpuipm.log import Log
from gpuipm.options import parse_options
from gpuipm.problem import Problem
from gpuipm.recovery import settle
from gpuipm.referee import Findings
from gpuipm.result import Point, Result, Status
from gpuipm.run import Run, Stopped


def solve(
    A: Any, b: Any = None, c: Any = None, *, lower: Any = 0.0, upper: Any = np.inf, **options: Any
) -> Result:
    """Solve a Problem, or minimise c'x subject to A x = b and lower <= x <= upper."""
    settings = parse_options(options)
    run = Run(settings, Clock(settings.time_limit), Log(settings.verbose))
    if isinstance(A, Problem):
        problem = replace(A)
    else:
        matrix = inputs.as_matrix("A", A, inputs.length_of("c", c))
        b = inputs.as_finite_vector("b", b, matrix.shape[0], "rows")
        problem = Problem(c=c, A=matrix, row_lower=b, row_upper=b, lower=lower, upper=upper)
    if problem.Q is not None and problem.Q.nnz:
        raise ModelError("Q is given, but only linear objectives can be solved")
    sense = -1.0 if problem.maximize else 1.0
    least = copy.copy(problem)
    least.c, least.offset, least.maximize = sense * problem.c, sense * problem.offset, False
    findings = Findings(least, sense)
    (run.stats.rows, run.stats.columns), run.stats.nonzeros = problem.A.shape, problem.A.nnz
    try:
        with (
            single_threaded_blas(),
            np.errstate(all="ignore"),
            closing(CpuDevice(settings.threads)) as device,
        ):
            message, status = settle(findings, device, run), Status.NUMERICAL_ERROR
    except Stopped as stop:
        status, message = stop.status, str(stop)
    except OutOfTime:
        status, message = Status.TIME_LIMIT, "time"
    if findings.error <= settings.tol:
        status = Status.OPTIMAL
    elif findings.dual_ray is not None:
        status = Status.INFEASIBLE
    elif findings.primal_ray is not None:
        status = Status.UNBOUNDED
    x, y, z = findings.point or Point(0 * least.c, np.zeros(least.A.shape[0]), least.c)
    run.stats.seconds = run.clock.seconds
    return Result(
        status=status, objective=float(problem.c @ x) + problem.offset, x=x, y=sense * y, z=sense * z,
        dual_ray=findings.dual_ray, primal_ray=findings.primal_ray, iterations=run.iterations, message=message,
        history=run.history, stats=run.stats,
    )  # fmt: skip
