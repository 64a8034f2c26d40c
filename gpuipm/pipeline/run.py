"""What all stages of one solve share: the clock, the log, the counts and the best solution so far."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpuipm.options import Options
from gpuipm.pipeline.solution import Solution, Verifier
from gpuipm.problem import Problem, as_minimisation, sense_of
from gpuipm.result import Iteration, Result, Stats, Status
from gpuipm.support.clock import Clock, OutOfTime
from gpuipm.support.log import Log
from gpuipm.support.state import Slot


class Stopped(Exception):
    """Unwinds a solve that may not go on. It never reaches the user."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass
class Run:
    """The mutable state of one solve. Stages report their progress to it, and return their results."""

    options: Options
    clock: Clock
    log: Log
    sense: float  # -1 for a maximisation: the stages minimise the negated objective
    best: Solution  # what is reported, whenever the solve ends
    stats: Stats = field(default_factory=Stats)
    history: list[Iteration] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # they end the result's message
    iterations: int = 0
    stop_requested: bool = False
    stop: tuple[Status, str] | None = None  # why the solve ended early, and the message
    slots: Callable[[str, str], Slot] | None = None  # of the checkpoint, by a method and its model's identity

    @classmethod
    def start(cls, problem: Problem, options: Options, clock: Clock) -> "Run":
        nothing = Solution(Verifier(as_minimisation(problem), options.tol))
        run = cls(options, clock, Log(options.verbose), sense_of(problem), nothing)
        (run.stats.rows, run.stats.columns), run.stats.nonzeros = problem.A.shape, problem.A.nnz
        return run

    @property
    def minimisation(self) -> Problem:
        """The user's model, with its objective negated if it maximises."""
        return self.best.verifier.problem

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """A limit or Ctrl-C ends the block, and is noted in `stop`."""
        try:
            yield
        except Stopped as stopped:
            self.stop = stopped.status, str(stopped)
        except OutOfTime:
            limit = self.options.time_limit
            self.stop = Status.TIME_LIMIT, f"Stopped at the time limit of {limit:g} seconds."
        except KeyboardInterrupt:
            self.stop = Status.INTERRUPTED, "Interrupted."

    def is_users_model(self, verifier: Verifier) -> bool:
        """Return False for a model that a stage has made for itself, such as one with no objective."""
        return verifier is self.best.verifier

    def keep(self, solution: Solution) -> Solution:
        """Remember a solution of the user's model if it is the best so far. Return it in any case."""
        if self.is_users_model(solution.verifier):
            self.best = self.best.or_better(solution)
        return solution

    def record(self, record: Iteration) -> None:
        self.history.append(record)
        self.log.iteration(record)
        if self.options.callback is not None and self.options.callback(record):
            self.stop_requested = True

    def check_limits(self) -> None:
        """Raise if no further iteration may start."""
        self.clock.check()
        if self.stop_requested:
            raise Stopped(Status.INTERRUPTED, "Stopped by the callback.")
        if self.iterations >= self.options.max_iter:
            message = f"Stopped after {self.iterations} iterations; raise max_iter to go on."
            raise Stopped(Status.ITERATION_LIMIT, message)


def unsolved(model: Any, status: Status, message: str) -> Result:
    """Return a result filled with NaN. `model` is a Problem or its matrix, and may be invalid in any way."""
    shape: Any = getattr(getattr(model, "A", model), "shape", ())
    m, n = shape if len(shape) == 2 else (0, 0)
    x, y, z = (np.full(size, np.nan) for size in (n, m, n))
    return Result(status=status, message=message, x=x, y=y, z=z)
