"""The loop of restarted Halpern PDHG."""

import math
from contextlib import nullcontext

import numpy as np

from gpuipm.pdhg.model import ScaledModel
from gpuipm.pdhg.norm import first_step, safe_step
from gpuipm.pdhg.restarts import Restarts
from gpuipm.pdhg.steps import BLOCK, Halpern, Image, Totals
from gpuipm.pdhg.stopping import Checker, Measures, Stopping
from gpuipm.pdhg.trial import Trial
from gpuipm.result import Point
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.clock import Clock
from gpuipm.support.state import Slot, State, carried_numbers, restore_numbers

LEAST_BLOCKS, CHECK_SHARE = 2, 0.01  # Checks are this many blocks apart, or this share of all steps so far.
ROUNDING = 1e-15  # of the point: a shorter move changes nothing


class Loop:
    carried = "_steps", "_halpern", "_restarts", "_trial"

    def __init__(
        self, model: ScaledModel, start: Point | None, checker: Checker, tol: float, clock: Clock,
        trial: Trial | None = None, slot: Slot | None = None,
    ) -> None:  # fmt: skip
        """The first iterate is the one that `slot` has saved, or else `start`, or else the origin."""
        self._model, self._checker, self._clock, self._slot = model, checker, clock, slot
        x, y = (model.origin, np.zeros(model.rows)) if start is None else start[:2]
        self._halpern = Halpern(model, *model.scale_point(x, y), first_step(model, clock), model.first_weight)
        self._restarts, self._trial, self._steps = Restarts(model.first_weight), trial, 0
        self._stopping = Stopping(model, self._halpern, checker, tol)
        self._images = Image.empty(model), Image.empty(model)
        self._after_restart: tuple[DeviceArray, ...] = ()
        if slot is not None and slot.saved is not None:
            self._halpern.load(slot.saved)
            restore_numbers(self, "loop", slot.saved.numbers)

    def run(self) -> str:
        """Return why it gave up, or "" if the checker accepted an answer.

        However it ends, the checker is shown the best point.
        """
        try:
            with nullcontext() if self._slot is None else self._slot.saving(self._state):
                taken = 0
                while (failure := self._check(taken)) is None:
                    if self._slot is not None:
                        self._slot.save_if_due()
                    taken = self._advance()
                return failure
        finally:
            self._stopping.offer_best()

    def _check(self, taken: int) -> str | None:
        """Measure the iterate, and restart if that is due. Return None to go on."""
        halpern, restarts, stopping, image = self._halpern, self._restarts, self._stopping, self._free_image()
        # The first error after a restart is fetched with the next check, which saves a wait.
        fetched = self._model.device.fetch(
            *halpern.measure(image, self._model), *self._after_restart
        ).tolist()
        totals, first = Totals(*fetched[: len(Totals._fields)]), Totals(*fetched[-len(Totals._fields) :])
        if self._after_restart or not self._steps:
            restarts.first_error, self._after_restart = halpern.fixed_point_error(first), ()
        now = Measures.of(totals, self._model)
        if now.error == math.inf:
            return "the iterates overflowed"
        self._checker.record_check(now, taken)
        if stopping.is_finished(image, totals, now, self._steps):
            return ""
        if self._trial is not None:
            self._trial.review(self._steps, stopping.best_error)
            if self._trial.is_over:
                return f"its error is {stopping.best_error:.0e}, and falls too slowly"
        step = safe_step(halpern.step, totals)
        if step < halpern.step or restarts.is_due(
            halpern.fixed_point_error(totals), halpern.since_restart, self._steps
        ):
            if _stands_still(totals):
                return "the iterates no longer move"
            halpern.step = step
            halpern.weight = restarts.next_weight(halpern.weight, totals, now.primal_error > now.dual_error)
            halpern.restart(image.x, image.y)
            self._after_restart = halpern.measure(self._free_image(), self._model)
        return None

    def _advance(self) -> int:
        blocks = max(LEAST_BLOCKS, int(CHECK_SHARE * self._steps / BLOCK))
        count = int(min(BLOCK * blocks, self._checker.steps_allowed()))
        for done in range(0, count, BLOCK):
            self._clock.check()
            self._halpern.advance(min(BLOCK, count - done))
        self._steps += count
        return count

    def _free_image(self) -> Image:
        """The best image is never written over, so it is whole whenever the solve is stopped."""
        return self._images[self._images[0] is self._stopping.best]

    def _state(self) -> State:
        """Any vectors will do to go on from, even those of a step that was interrupted."""
        return State(self._halpern.vectors(), carried_numbers(self, "loop"))


def _stands_still(totals: Totals) -> bool:
    return (
        totals.x_distance_squared <= ROUNDING**2 * totals.x_squared
        and totals.y_distance_squared <= ROUNDING**2 * totals.y_squared
    )
