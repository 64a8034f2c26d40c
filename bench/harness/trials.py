"""Times solvers on one model, and decides which of them solved it."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from threadpoolctl import threadpool_limits

import gpuipm

from .checks import Evidence, agrees, examine
from .child import ChildFailed, ChildTimedOut, in_child
from .memory import PeakMemory
from .models import warm_up_model
from .solvers import SOLVERS, Answer, Settings

GRACE_SECONDS = 5  # for a solver to notice its limit and hand its answer back


@dataclass
class Trial:
    """One solver on one model. `status` is its claim, and `solved` is the verdict on that claim."""

    status: str
    seconds: float
    iterations: int = 0
    memory: int | None = None
    evidence: Evidence = field(default_factory=Evidence)
    stats: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    solved: bool = False


def run_trials(
    problem: gpuipm.Problem, solvers: Iterable[str], settings: Settings, repeats: int = 1
) -> dict[str, Trial]:
    """Each solver's quickest of `repeats` runs, judged."""
    arrays = replace(problem, row_names=None, col_names=None)
    trials = {}
    for solver in solvers:
        runs = [_run(solver, arrays, settings) for _ in range(repeats)]
        trials[solver] = min(runs, key=lambda run: (bool(run.error), run.seconds))
    judge(list(trials.values()), settings.limit)
    return trials


def judge(trials: list[Trial], limit: float) -> None:
    """One solver's proof serves all: a peer with a right answer but poor duals, or no ray, is not failed."""
    proofs = [trial for trial in trials if trial.evidence.proven]
    for trial in trials:
        trial.solved = trial.seconds <= limit and any(_backs(proof, trial) for proof in proofs)


def _backs(proof: Trial, trial: Trial) -> bool:
    if trial.status != proof.status:
        return False
    return trial.status != "optimal" or (
        trial.evidence.feasible and agrees(trial.evidence.objective, proof.evidence.objective)
    )


def _run(solver: str, problem: gpuipm.Problem, settings: Settings) -> Trial:
    try:
        answer, seconds, memory = in_child(
            _measure, solver, problem, settings, seconds=settings.limit + GRACE_SECONDS
        )
    except ChildFailed as failure:
        status = "time_limit" if isinstance(failure, ChildTimedOut) else "error"
        return Trial(status, settings.limit, error=str(failure))
    return Trial(answer.status, seconds, answer.iterations, memory, examine(problem, answer), answer.stats)


def _measure(
    start_clock: Callable[[], None], name: str, problem: gpuipm.Problem, settings: Settings
) -> tuple[Answer, float, int | None]:
    if name != "gpuipm":  # HiGHS prints a banner even when told to be silent
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    SOLVERS[name](warm_up_model(), settings).solve()
    solver = SOLVERS[name](problem, settings)
    with threadpool_limits(settings.threads):
        memory = PeakMemory()
        start_clock()
        started = time.perf_counter()
        solver.solve()
        seconds, added = time.perf_counter() - started, memory.added_bytes()
    return solver.answer(), seconds, added
