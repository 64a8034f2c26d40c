"""Chooses how the model in a file is solved."""

from gpuipm.io.models import FORMATS, format_by_extension
from gpuipm.network.pipeline import solve_exactly_if_flow
from gpuipm.options import Options
from gpuipm.problem import Problem
from gpuipm.result import Result
from gpuipm.solver import solve_problem


def with_sense(problem: Problem, maximize: bool | None) -> Problem:
    """Apply `--maximize` or `--minimize` to a model that was just read. None keeps the file's sense."""
    if maximize is not None:
        problem.maximize = maximize
    return problem


def solve_as_read(problem: Problem, options: Options, path: str, format: str | None) -> Result:
    """Solve the model. A flow is solved exactly, unless its format is not DIMACS or crossover is on."""
    known = FORMATS[format] if format else format_by_extension(path)
    if known in (FORMATS["dimacs"], None) and not options.crossover:
        return solve_exactly_if_flow(problem, options)
    return solve_problem(problem, options)
