"""The first-order stage: PDHG when it is asked for, and where "auto" finds it the better bet."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gpuipm.devices.contract import Device
from gpuipm.devices.prices import NOMINAL
from gpuipm.devices.selection import Placement
from gpuipm.ipm.method import Step
from gpuipm.newton.direct.planning import TooManyFlops
from gpuipm.newton.outlook import Outlook
from gpuipm.options import DEFINITIONS
from gpuipm.pdhg import costs
from gpuipm.pdhg.loop import Loop
from gpuipm.pdhg.model import ScaledModel
from gpuipm.pdhg.stopping import Measures
from gpuipm.pdhg.trial import FIRST_SHARE, Trial
from gpuipm.pipeline.attempt import Attempt, Task
from gpuipm.pipeline.checker import IterateChecker
from gpuipm.pipeline.run import Run, Stopped
from gpuipm.pipeline.solution import Solution
from gpuipm.pipeline.warm_start import warm_point
from gpuipm.result import Point, Status
from gpuipm.support.state import identity


def solve_by_pdhg(task: Task, placement: Placement, run: Run) -> Solution:
    """Return an optimum or a ray, or raise Stopped."""
    run.stats.method, run.stats.method_reason = "pdhg", "as asked"
    attempt = _to_the_end(task, warm_point(task.verifier, task.presolved, run), placement, run)
    if attempt.solution.is_optimal or attempt.solution.has_ray:
        return attempt.solution
    raise Stopped(Status.NUMERICAL_ERROR, f"PDHG stalled: {attempt.failure}.")


def plan_or_try_pdhg(
    task: Task, foresee: Callable[[float], Outlook], placement: Placement, run: Run
) -> Solution:
    """Plan the factor and choose its device. Where PDHG is the better bet, return what it finds.

    `foresee` takes a limit on the flops of a factorisation.
    """
    options, problem, best = run.options, task.problem, Solution(task.verifier)
    is_free = options.method == options.linear_solver == options.preconditioner == "auto"
    may_run = is_free and problem.Q is None and task.hooks is None
    # Crossover needs a point inside the optimal face, and a low limit is meant for dear iterations.
    is_plain = not (options.crossover or options.finite_termination)
    may_try = may_run and is_plain and options.max_iter >= DEFINITIONS["max_iter"].default
    most_flops = costs.hopeless_flops(problem) if may_try else math.inf
    try:
        outlook = foresee(most_flops)
    except TooManyFlops:
        placement.choose(partial(costs.typical_seconds, problem), run.log)
        reason = f"a trial, as a factorisation would take over {most_flops:.0e} flops"
        best = _in_place_of_factors(reason, task, best, placement, run, costs.UNPLANNED_RIVAL_STEPS)
        if best.is_conclusive:
            return best
        outlook = foresee(math.inf)
    prices = placement.choose(outlook.seconds, run.log)
    if may_run and outlook.needs_general_pcg(prices):
        return _in_place_of_factors("the factor does not fit in memory", task, best, placement, run)
    if may_try and not outlook.is_network:
        prices = prices if prices.is_gpu else NOMINAL
        rival_steps = costs.steps_in(outlook.seconds(prices), problem, prices)
        if costs.is_worth_trying(FIRST_SHARE * rival_steps, problem, prices):
            reason = f"a trial, as the factors would cost as much as {rival_steps:,.0f} steps"
            return _in_place_of_factors(reason, task, best, placement, run, rival_steps)
    return best


def _in_place_of_factors(
    reason: str,
    task: Task,
    earlier: Solution,
    placement: Placement,
    run: Run,
    rival_steps: float | None = None,
) -> Solution:
    """Go on from an earlier trial's point, if there is one. With `rival_steps`, this is a trial too."""
    stats = run.stats
    stats.method, stats.method_reason = "pdhg", reason
    run.log.note(f"Method: PDHG ({reason}). An iteration is one check, after many steps.")
    start = earlier.iterate or warm_point(task.verifier, task.presolved, run)
    if rival_steps is None:
        attempt = _to_the_end(task, start, placement, run)
    else:
        attempt = _attempt(task, start, placement, run, rival_steps)
    if not attempt.solution.is_conclusive:
        failure = attempt.failure or "its answer is in doubt"
        stats.method_reason = f"PDHG gave way after {stats.pdhg_iterations:,} steps: {failure}"
        run.log.note(f"{stats.method_reason}.")
    return attempt.solution


def _to_the_end(task: Task, start: Point | None, placement: Placement, run: Run) -> Attempt:
    placement.choose(partial(costs.typical_seconds, task.problem), run.log)
    attempt = _attempt(task, start, placement, run)
    best = attempt.solution
    if attempt.failure and task.presolved is not None and not best.is_conclusive:
        run.log.note(f"Stalled: {attempt.failure}. Going on from the best point with no presolve.")
        return _attempt(replace(task, presolved=None), best.point, placement, run).or_better(attempt)
    return attempt


def _attempt(
    task: Task, start: Point | None, placement: Placement, run: Run, rival_steps: float | None = None
) -> Attempt:
    run.check_limits()
    while True:  # It repeats only if a GPU has failed and the CPU takes over.
        with placement.falling_back() as device:
            trial = None if rival_steps is None else Trial(rival_steps, task.verifier.tol)
            return _iterate(task, start, device, run, trial)


def _iterate(task: Task, start: Point | None, device: Device, run: Run, trial: Trial | None) -> Attempt:
    problem, checker = task.problem, _StepChecker(task.verifier, task.presolved, None, run)
    with run.clock.phase("scaling"):
        model = ScaledModel(device, problem)
    slot = checker.slot("pdhg", identity(problem.A, problem.c)) if checker.has_checkpoint else None
    with run.clock.phase("pdhg"):
        failure = Loop(model, start, checker, task.verifier.tol, run.clock, trial, slot).run()
    return Attempt(checker.best, failure)


class _StepChecker(IterateChecker):
    """With method="pdhg" an iteration is a step. With "auto", whose limit is far lower, it is a check."""

    def record_check(self, now: Measures, steps: int) -> None:
        run = self._run
        run.stats.pdhg_iterations += steps
        run.iterations += steps if run.options.method == "pdhg" else steps > 0
        objectives, errors = (now.primal_objective, now.dual_objective), (now.primal_error, now.dual_error)
        self._record_for_user(objectives, errors, now.gap, 0.0, Step(0.0, 0.0))

    def steps_allowed(self) -> float:
        run = self._run
        run.check_limits()
        return run.options.max_iter - run.iterations if run.options.method == "pdhg" else math.inf
