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
from gpuipm.support.arrays import DeviceArray, Floats, Indices
from gpuipm.support.clock import Clock
from gpuipm.verification.units import Units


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
        self._history: list[Floats] = []  # for each iteration, a row of the log for each member

    def solve(self, options: Options, answers: Answers, clock: Clock, advance: Callable[[int], None]) -> None:
        """Add the optimal members to `answers`, and count them with `advance`. `clock` may raise."""
        progress, goal = (
            Progress(PredictorCorrector.patience, False),
            np.full(len(self._running), options.tol),
        )
        answers.keep_history(self._indices, self._history)
        self._iteration.start()
        step = Step(*[self._kernels.xp.zeros(len(self._iteration.forms.offset))] * 2)
        for count in range(options.max_iter + 1):
            now = self._iteration.measure()
            seen = self._record(now, step, clock)
            error, is_solved = np.asarray(seen.error), np.zeros(len(goal), dtype=bool)
            if len(near := np.flatnonzero(error <= goal)):
                shortfall = self._offer(near, options.tol, count, answers)
                is_solved[near], goal[near] = shortfall <= 1, tighter_goal(goal[near], error[near], shortfall)
                advance(int(is_solved.sum()))
            has_diverged, is_idle = progress.signs(seen, goal)
            kept = np.flatnonzero(~(is_solved | has_diverged | is_idle) & (error < math.inf))
            if not len(kept) or count == options.max_iter:
                return
            clock.check()
            if len(kept) < len(goal):
                self._running, goal = self._running[kept], goal[kept]
                progress.narrow(partial(take, places=kept))
                self._iteration = self._iteration.narrowed(self._on_device(kept))
                now = self._iteration.measure()
            step = self._iteration.advance(now, self._on_device(goal))

    def _record(self, now: Measures, step: Step, clock: Clock) -> Measures:
        """Add the iterates to the history, and return their measures on the host."""
        forms, kernels = self._iteration.forms, self._kernels
        rows = [*now, *step, forms.objective_unit, forms.offset]
        filled = [
            row + kernels.xp.zeros_like(forms.offset) if isinstance(row, float) else row for row in rows
        ]
        *measures, primal_step, dual_step, unit, offset = kernels.download(kernels.xp.stack(filled))[
            :, : len(self._running)
        ]
        seen = Measures(*measures)
        objectives = (
            self._sense * (value * unit + offset) for value in (seen.primal_objective, seen.dual_objective)
        )
        errors = seen.primal_error, seen.dual_error, seen.gap, seen.mu * unit
        lines = np.full((len(self._indices), 9), clock.elapsed())
        lines[self._running, :-1] = np.transpose([*objectives, *errors, primal_step, dual_step])
        self._history.append(lines)
        return seen

    def _offer(self, near: Indices, tol: float, iterations: int, answers: Answers) -> Floats:
        """Verify these of the running members, and keep those that pass. Return the shortfall of each."""
        kernels, iterate, sense = self._kernels, self._iteration.point, self._sense
        lanes, places = self._on_device(near), self._on_device(self._running[near])
        problems, units = (
            self._problems.narrowed(places),
            Units(*(take(unit, places) for unit in self._units)),
        )
        scaled = Point(*(take(vector, lanes) for vector in (iterate.x, iterate.y, iterate.z)))
        point = self._form.point(problems, self._iteration.forms.narrowed(lanes), scaled)
        errors = problems.errors(point, units, tol)
        rows = (
            errors.shortfall(tol),
            sense * problems.objective(point.x) + 0.0,
            errors.violation,
            errors.violated + 0.0,
        )
        found = kernels.download(kernels.xp.stack([*rows, *errors.residuals.values()]))[:, : len(near)]
        if len(passed := np.flatnonzero(found[0] <= 1)):
            chosen = kernels.upload(passed)
            x, y, z = (take(vector, chosen).T for vector in point)
            facts = Facts(iterations, self._iteration.stats.solves, *found[1:, passed])
            answers.add(
                self._indices[self._running[near[passed]]], Point(x, sense * y + 0.0, sense * z + 0.0), facts
            )
        return found[0]

    def _on_device(self, values: np.ndarray) -> DeviceArray:
        return self._kernels.upload(_padded(values))


def padded_width(count: int) -> int:
    return -(-count // LANES) * LANES


def _padded(values: np.ndarray) -> np.ndarray:
    return values.take(np.arange(padded_width(len(values))), mode="clip")
