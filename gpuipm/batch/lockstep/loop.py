"""The interior-point loop of one chunk of members. Each leaves when it is verified or has stalled."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gpuipm.batch.lockstep.answers import Answers, Facts
from gpuipm.batch.lockstep.forms import SharedForm
from gpuipm.batch.lockstep.iteration import Iteration, Shared
from gpuipm.batch.lockstep.problems import ProblemSource, take
from gpuipm.devices.batch.device import BatchDevice
from gpuipm.devices.batch.kernels import LANES
from gpuipm.ipm.method import Step
from gpuipm.ipm.predictor_corrector import PredictorCorrector
from gpuipm.ipm.progress import Progress
from gpuipm.ipm.residuals import Measures
from gpuipm.ipm.stopping import tighter_goal
from gpuipm.options import Options
from gpuipm.result import Point, Stats
from gpuipm.support.arrays import DeviceArray, Floats, Indices, Mask
from gpuipm.support.clock import Clock
from gpuipm.verification.units import Units

# Verifying some members and packing the others costs about as much as an iteration on FEWEST_FREED entries.
# Members that meet their goal but would free less stand still for up to LONGEST_WAIT iterations.
FEWEST_FREED, LONGEST_WAIT = 20_000, 2


class Chunk:
    """The members `indices` of a batch. `_running` holds the places among them of those that still iterate.

    Vectors on the device have a column for each of those, and repeat some to fill the last lanes. What
    decides whether a member goes on is on the host, and has no repeats.
    """

    def __init__(
        self, indices: Indices, source: ProblemSource, form: SharedForm, shared: Shared, device: BatchDevice
    ) -> None:
        self._indices, self._form, self._kernels, self._sense = indices, form, shared.kernels, source.sense
        self._problems = source.problems(_padded(indices))
        self._units = source.units(self._problems)
        self._iteration = Iteration(shared, form.forms(self._problems), device, Stats())
        self._running = np.arange(len(indices))
        self._steps = np.zeros(len(indices), dtype=int)  # that each member has taken
        self._history: list[Floats] = []  # for each number of steps, a line of the log for each member

    def solve(self, options: Options, answers: Answers, clock: Clock, advance: Callable[[int], None]) -> None:
        """Add the optimal members to `answers`, and count them with `advance`. `clock` may raise."""
        progress = Progress(PredictorCorrector.patience, homogeneous=False)
        goal, moves = np.full(len(self._running), options.tol), np.ones(len(self._running), dtype=bool)
        answers.keep_history(self._indices, self._history)
        step, waited = self._iteration.start(), 0
        for count in range(options.max_iter + 1):
            now = self._iteration.measure()
            seen = self._record(now, step, moves, clock)
            error, (has_diverged, is_idle) = np.asarray(seen.error), progress.signs(seen, goal)
            is_near, goes_on = error <= goal, ~(has_diverged | is_idle) & (error < math.inf)
            is_due = waited == LONGEST_WAIT or count == options.max_iter or not goes_on.all()
            if is_due or self._is_worth_leaving(int(is_near.sum())):
                if len(near := np.flatnonzero(is_near)):
                    shortfall = self._offer(near, options.tol, answers)
                    goal[near] = tighter_goal(goal[near], error[near], shortfall)
                    goes_on[near[shortfall <= 1]] = is_near[near] = False
                    advance(int((shortfall <= 1).sum()))
                if not len(kept := np.flatnonzero(goes_on)) or count == options.max_iter:
                    return
                if len(kept) < len(goal):
                    self._running, goal, is_near = self._running[kept], goal[kept], is_near[kept]
                    progress.narrow(partial(take, places=kept))
                    self._iteration = self._iteration.narrowed(self._on_device(kept))
                    now = self._iteration.measure()
            clock.check()
            moves, waited = ~is_near, waited + 1 if is_near.any() else 0
            step = self._iteration.advance(now, self._on_device(goal), self._on_device(moves.astype(float)))
            self._steps[self._running[moves]] += 1

    def _is_worth_leaving(self, members: int) -> bool:
        point, running = self._iteration.point, len(self._running)
        lanes = padded_width(running) - padded_width(running - members)
        return members == running or lanes * (len(point.primal) + len(point.dual)) >= FEWEST_FREED

    def _record(self, now: Measures, step: Step, has_moved: Mask, clock: Clock) -> Measures:
        """Add the new iterates to the history. Return the measures of all iterates, on the host."""
        forms, xp = self._iteration.forms, self._kernels.xp
        rows = *now, *step, forms.objective_unit, forms.offset
        stacked = xp.stack(
            [xp.full(len(forms.offset), row) if isinstance(row, float) else row for row in rows]
        )
        *measures, primal_step, dual_step, unit, offset = self._kernels.download(stacked)[:, : len(has_moved)]
        seen = Measures(*measures)
        objectives = self._sense * (np.array([seen.primal_objective, seen.dual_objective]) * unit + offset)
        errors, seconds = (seen.primal_error, seen.dual_error, seen.gap), np.full(len(unit), clock.elapsed())
        lines = np.transpose([*objectives, *errors, seen.mu * unit, primal_step, dual_step, seconds])
        self._history.append(np.zeros((len(self._indices), lines.shape[1])))
        steps = self._steps[self._running]
        for count in range(steps.min(), steps.max() + 1):
            is_new = has_moved & (steps == count)
            self._history[count][self._running[is_new]] = lines[is_new]
        return seen

    def _offer(self, near: Indices, tol: float, answers: Answers) -> Floats:
        """Verify these of the running members, and keep those that pass. Return the shortfall of each."""
        kernels, sense, places = self._kernels, self._sense, self._running[near]
        problems, units, forms = self._problems, self._units, self._iteration.forms
        scaled = Point(self._iteration.point.x, self._iteration.point.y, self._iteration.point.z)
        if len(near) < len(self._indices):
            lanes, among_all = self._on_device(near), self._on_device(places)
            problems, units = problems.narrowed(among_all), Units(*(take(unit, among_all) for unit in units))
            forms, scaled = forms.narrowed(lanes), Point(*(take(vector, lanes) for vector in scaled))
        x, y, z = point = self._form.point(problems, forms, scaled)
        errors, objective = problems.errors(point, units, tol), sense * problems.objective(x) + 0.0
        rows = [errors.shortfall(tol), objective, errors.violation, errors.violated + 0.0]
        found = kernels.download(kernels.xp.stack([*rows, *errors.residuals.values()]))[:, : len(near)]
        if len(passed := np.flatnonzero(found[0] <= 1)):
            chosen = kernels.upload(passed)
            point = Point(x.T[chosen], sense * y.T[chosen] + 0.0, sense * z.T[chosen] + 0.0)
            facts = Facts(self._steps[places[passed]], self._iteration.stats.solves, *found[1:, passed])
            answers.add(self._indices[places[passed]], point, facts)
        return found[0]

    def _on_device(self, values: np.ndarray) -> DeviceArray:
        return self._kernels.upload(_padded(values))


def padded_width(count: int) -> int:
    return -(-count // LANES) * LANES


def _padded(values: np.ndarray) -> np.ndarray:
    return values.take(np.arange(padded_width(len(values))), mode="clip")
