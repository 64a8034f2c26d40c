"""The interior-point stage: plan, choose the device, make the first attempt, and recover if that stalls."""

from contextlib import closing
from dataclasses import replace
from functools import partial

from gpuipm.devices.selection import Placement
from gpuipm.ipm.settings import Settings
from gpuipm.options import GENERAL_METHODS
from gpuipm.pipeline.attempt import Attempt, Drafts, InteriorPoint, Task
from gpuipm.pipeline.first_order import plan_or_try_pdhg
from gpuipm.pipeline.recovery import recover
from gpuipm.pipeline.run import Run
from gpuipm.pipeline.solution import Solution
from gpuipm.pipeline.warm_start import warm_point

LARGE_DUALS = 1e6  # times the duals of the usual start
PDHG_START_ENTRIES = 10_000  # With fewer, the steps' calls cost as much as the iterations that they save.


def solve_by_interior_point(task: Task, placement: Placement, run: Run) -> Solution:
    """Return an optimum or a ray, or raise Stopped."""
    settings = Settings() if run.options.method == "auto" else Settings(method=run.options.method)
    run.check_limits()
    drafts = Drafts(run)
    foresee = partial(drafts.outlook, task, settings, placement.prices)
    if (first_order := plan_or_try_pdhg(task, foresee, placement, run)).is_conclusive:
        return first_order
    run.stats.method = "interior-point"
    while True:  # It repeats only if a GPU has failed, and another library or the CPU takes over.
        with (
            placement.falling_back() as device,
            closing(InteriorPoint(device, run, placement.prices, drafts)) as runner,
        ):
            attempt = _from_best_start(runner, task, settings, first_order, run)
            if attempt.solution.is_conclusive:
                return attempt.solution
            return recover(attempt, runner, task, settings, run)


def _from_best_start(
    runner: InteriorPoint, task: Task, settings: Settings, trial: Solution, run: Run
) -> Attempt:
    """Try the warm start, PDHG's, Mehrotra's, and one with larger duals, until one does not jam."""
    problem = task.verifier.problem
    if run.options.method in GENERAL_METHODS:
        point = warm_point(task.verifier, task.presolved, run)
        if point is not None:
            attempt = runner.attempt(task, replace(settings, warm_start=point))
            if not attempt.failure or attempt.solution.is_optimal:
                return attempt
            run.log.note(f"Stalled: {attempt.failure}. Starting again with a cold start.")
    if _suits_pdhg_start(task, settings):
        attempt = runner.attempt(task, replace(settings, starts_by_pdhg=True, start=trial.iterate))
        if not attempt.has_poor_start or attempt.solution.is_optimal:
            return attempt._replace(began_by_pdhg=True)
        run.log.note(f"Stalled: {attempt.failure}. Starting again from Mehrotra's point.")
    # In a QP, Q x can make the duals far larger than the costs suggest.
    may_restart = problem.Q is not None and not settings.homogeneous
    start = task.hooks.start if task.hooks else None
    attempt = runner.attempt(task, replace(settings, start=start, has_other_start=may_restart))
    if may_restart and (attempt.has_poor_start or attempt.is_far) and not attempt.solution.is_optimal:
        run.log.note(f"Stalled: {attempt.failure}. Starting again with larger duals.")
        return runner.attempt(task, replace(settings, dual_scale=LARGE_DUALS)).or_better(attempt)
    return attempt


def _suits_pdhg_start(task: Task, settings: Settings) -> bool:
    is_plain_lp = task.problem.Q is None and task.hooks is None
    return is_plain_lp and settings.method == Settings.method and task.problem.A.nnz >= PDHG_START_ENTRIES
