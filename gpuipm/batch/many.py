"""Solves independent models in parallel."""

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any, Unpack

from gpuipm.batch import spreading
from gpuipm.batch.groups import solve_groups
from gpuipm.errors import ModelError, OptionError
from gpuipm.options import SolveOptions, parse_options, usable_cpus
from gpuipm.pipeline.run import unsolved
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.solver import solve

# Models below this size are too small to exhaust memory, or to delay submitting the others to the workers.
_SMALL_NONZEROS = 20_000


def solve_many(
    problems: Iterable[Problem],
    executor: Executor | None = None,
    *,
    progress: bool = False,
    **options: Unpack[SolveOptions],
) -> list[Result]:
    """Solve independent problems in parallel, and return their results in the same order.

    Problems that have the same A and Q are solved together, as by `solve_batch`, where that is quicker.

    Parameters
    ----------
    problems : iterable of Problem
        The models.
    executor : concurrent.futures.Executor, optional
        Where to run them, such as Dask's `client.get_executor()`. The default is this machine's GPUs,
        for large models, and its cores.
    progress : bool, default False
        Whether to draw a progress bar on standard error.
    **options
        The options of `solve`. They apply to each model.

    Returns
    -------
    list of Result
        A model that raises an error gets the status `numerical_error`, with the error as its message. After
        Ctrl-C, the unfinished models have the status `interrupted`.

    Examples
    --------
    >>> problems = [gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=b, row_upper=b) for b in (2, 4)]
    >>> [round(result.objective, 6) for result in gpuipm.solve_many(problems)]
    [1.0, 2.0]
    """
    if not isinstance(problems, Iterable) or isinstance(problems, str):
        raise ModelError(f"solve_many takes a list of Problems, not a {type(problems).__name__}")
    if executor is not None and not isinstance(executor, Executor):
        raise OptionError(
            f"executor is a {type(executor).__name__}; it must be a concurrent.futures.Executor. "
            "For Dask, pass client.get_executor()"
        )
    models = list(problems)
    settings = parse_options(options)
    results: dict[int, Result] = {}
    with suppress(KeyboardInterrupt), progress_bar(len(models), progress) as advance:
        if executor is None:
            solve_groups(models, settings, results, advance)
        rest = [index for index in range(len(models)) if index not in results]
        with closing(
            solve_each([models[index] for index in rest], executor, options, usable_cpus())
        ) as outcomes:
            for place, result in outcomes:
                results[rest[place]] = result
                advance(1)
    return [
        results.get(index) or unsolved(model, Status.INTERRUPTED, "The batch was interrupted.")
        for index, model in enumerate(models)
    ]


def solve_each(
    models: Sequence[Problem],
    executor: Executor | None,
    options: Mapping[str, Any],
    cpus: int,
    seconds: float = math.inf,
) -> Generator[tuple[int, Result], None, None]:
    """Yield each model's index and result as its own solve ends. No solve runs beyond `seconds` from now."""
    task = partial(_solve_one, time.time() + seconds)  # Processes share this clock.
    if executor is None:
        outcomes = spreading.on_machine(task, models, options, cpus, all(map(is_small, models)))
    else:
        outcomes = spreading.on_executor(task, models, options, executor)
    with closing(outcomes):
        for index, outcome in outcomes:
            if isinstance(outcome, BaseException):
                cause = f"Not solved, because of {type(outcome).__name__}: {outcome}"
                outcome = unsolved(models[index], Status.NUMERICAL_ERROR, cause)
            yield index, outcome


def _solve_one(deadline: float, options: dict[str, Any], problem: Problem) -> Result:
    if not isinstance(problem, Problem):
        raise ModelError(f"it is a {type(problem).__name__}, not a Problem; for a file, use gpuipm.read")
    if deadline < math.inf:
        options = options | {"time_limit": max(deadline - time.time(), 0.0)}
    return solve(problem, **options)


def is_small(problem: Problem) -> bool:
    return getattr(getattr(problem, "A", None), "size", 0) < _SMALL_NONZEROS


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts this many more models as done."""
    if not shown:
        yield lambda count: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = "Solving", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True)
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        yield partial(bar.advance, bar.add_task("", total=total))
