"""Solves one model with many costs and bounds."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from gpuipm.batch import many
from gpuipm.batch.lockstep.answers import Answers
from gpuipm.batch.lockstep.driver import Lockstep, ruling_out
from gpuipm.batch.lockstep.members import Members, device_of
from gpuipm.errors import ModelError, OptionError, own_memory_errors
from gpuipm.options import SolveOptions, parse_options
from gpuipm.pipeline.model_checks import check_options
from gpuipm.pipeline.run import unsolved
from gpuipm.problem import Problem, as_minimisation, rechecked, sense_of
from gpuipm.result import Result, Status
from gpuipm.support.arrays import DeviceArray, Floats
from gpuipm.support.clock import Clock, OutOfTime
from gpuipm.support.log import Log
from gpuipm.support.scalars import namespace
from gpuipm.verification.convexity import require_convex

FEWEST_FOR_WORKERS = 50  # Fewer small models than this are solved before a worker process has started.


class BatchResult(Sequence[Result]):
    """The outcomes of `solve_batch`. `batch[i]` is the `Result` of member i, and `len(batch)` counts them.

    Attributes
    ----------
    status : ndarray of str, shape (k,)
        Each member's `Status`.
    objective, iterations : ndarray, shape (k,)
        As in a `Result`.
    x, y, z : ndarray, with k rows
        As in a `Result`. They are CuPy arrays if the batch was given on a GPU.

    Examples
    --------
    >>> problem = gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=2, row_upper=None)
    >>> batch = gpuipm.solve_batch(problem, upper=[[5, 5], [0, 0]])
    >>> batch
    <BatchResult: 1 optimal, 1 infeasible>
    >>> batch[1].dual_ray
    array([1.])
    """

    status: NDArray[np.str_]
    objective: Floats
    iterations: NDArray[np.int64]
    x: DeviceArray
    y: DeviceArray
    z: DeviceArray

    def __init__(
        self, problem: Problem, answers: Answers, others: dict[int, Result], unfinished: Result
    ) -> None:
        self._problem, self._answers, self._others, self._unfinished = problem, answers, others, unfinished
        self.x, self.y, self.z = answers.point
        self.objective = np.where(answers.is_solved, answers.facts.objective, np.nan)
        self.iterations = np.where(answers.is_solved, answers.facts.iterations, 0).astype(np.int64)
        longest = max(map(len, Status))
        self.status = np.where(answers.is_solved, "optimal", str(unfinished.status)).astype(f"U{longest}")
        with device_of(self.x):
            for index, result in others.items():
                self._place(result)
                self.status[index], self.objective[index] = str(result.status), result.objective
                self.iterations[index] = result.iterations
                self.x[index], self.y[index], self.z[index] = result.x, result.y, result.z

    def __len__(self) -> int:
        return len(self.status)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no member {index} in a batch of {len(self)}")
        index %= len(self)
        if index in self._others:
            return self._others[index]
        with device_of(self.x):
            if self._answers.is_solved[index]:
                return self._answers.result(index, self._problem)
            return replace(
                self._unfinished, x=self.x[index].copy(), y=self.y[index].copy(), z=self.z[index].copy()
            )

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{count} {status}" for status, count in Counter(self.status.tolist()).most_common()
        )
        return f"<BatchResult: {counts or 'no members'}>"

    def _place(self, result: Result) -> None:
        """Move a result's vectors to the device that has the batch's."""
        for name in ("x", "y", "z", "dual_ray", "primal_ray"):
            if (vector := getattr(result, name)) is not None:
                setattr(result, name, namespace(self.x).asarray(vector))


def solve_batch(
    problem: Problem,
    *,
    c: Any = None,
    row_lower: Any = None,
    row_upper: Any = None,
    lower: Any = None,
    upper: Any = None,
    progress: bool = False,
    **options: Unpack[SolveOptions],
) -> BatchResult:
    """Solve one model with many costs and bounds. The k members share A and Q, and iterate together.

    Every member is verified as a single solve is. One that is infeasible, unbounded or hard is solved by
    itself.

    Parameters
    ----------
    problem : Problem
        It gives A, Q, the sense, the offset, and each vector that is left out.
    c, lower, upper : array_like, shape (k, n), optional
        A row for each member. One vector, or one number, applies to all of them.
    row_lower, row_upper : array_like, shape (k, m), optional
        Likewise. A bound may be infinite in some members only.
    progress : bool, default False
        Whether to draw a progress bar on standard error.
    **options
        The options of `solve`. `time_limit` and `threads` are for the whole batch, and `verbose` prints a
        summary.

    Returns
    -------
    BatchResult
        After Ctrl-C or the time limit, it has the members that were finished. The others are NaN, with the
        status `interrupted` or `time_limit`.

    Raises
    ------
    ModelError
        If the data is not valid, or the objective is not convex. The message names the member and the index.
    OptionError
        If an option is unknown, has an invalid value, or does not apply to the model.

    Examples
    --------
    >>> problem = gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=2, row_upper=None)
    >>> batch = gpuipm.solve_batch(problem, c=[[1, 1], [1, 4], [-1, 1]])
    >>> print(batch.status, batch.objective.round(6))
    ['optimal' 'optimal' 'unbounded'] [  1.   2. -inf]
    """
    settings = parse_options(options)
    clock, log = Clock(settings.time_limit), Log(settings.verbose)
    if not isinstance(problem, Problem):
        raise ModelError(
            f"solve_batch takes a Problem, not a {type(problem).__name__}; for a list, use solve_many"
        )
    if settings.checkpoint is not None:
        raise OptionError("solve_batch takes no checkpoint; solve_many keeps one for each model")
    with own_memory_errors():
        problem = rechecked(problem)
        check_options(problem, settings)
        given = {"c": c, "row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
        members = Members.from_arrays(problem, given)
        answers = Answers(members, settings.tol)
    others: dict[int, Result] = {}
    stop = Status.INTERRUPTED, "The batch was interrupted."
    try:
        with many.progress_bar(len(members), progress) as advance:
            if option := ruling_out(replace(settings, time_limit=math.inf, verbose=False)):
                log.note(f"Batch: the option {option} needs each member to be solved by itself.")
                require_convex(as_minimisation(problem), sense_of(problem), settings.threads, clock)
            else:
                Lockstep(members, answers, settings, clock, log, advance).solve()
            _solve_the_rest(
                members, answers, {**options, "threads": settings.threads}, clock, others, advance
            )
    except OutOfTime:
        stop = Status.TIME_LIMIT, f"The batch stopped at the time limit of {settings.time_limit:g} seconds."
    except KeyboardInterrupt:
        log.note(stop[1])
    batch = BatchResult(problem, answers, others, unsolved(problem, *stop))
    log.note(
        f"Batch: {answers.is_solved.sum():,} members were solved together, and {len(others):,} one by one."
    )
    return batch


def _solve_the_rest(
    members: Members,
    answers: Answers,
    options: dict[str, Any],
    clock: Clock,
    results: dict[int, Result],
    advance: Callable[[int], None],
) -> None:
    """Give each member that has no answer an ordinary solve, which finds its proof or tries harder."""
    if not (rest := np.flatnonzero(~answers.is_solved).tolist()):
        return
    clock.check()
    with device_of(members.vectors["c"]):
        models = [members.member(index) for index in rest]
    cpus, options = options["threads"], options | {"threads": None, "verbose": None}
    if len(rest) < FEWEST_FOR_WORKERS and many.is_small(members.problem):
        cpus = 1
    with closing(many.solve_each(models, None, options, cpus, clock.limit - clock.elapsed())) as outcomes:
        for place, result in outcomes:
            results[rest[place]] = result
            advance(1)
            clock.check()
