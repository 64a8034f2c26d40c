"""The interior-point loop."""

from contextlib import nullcontext
from typing import Protocol

from gpuipm.ipm.directions import Directions
from gpuipm.ipm.first_order_start import set_first_order_point
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Step
from gpuipm.ipm.methods import METHODS
from gpuipm.ipm.progress import Progress, StepTest, is_jammed, is_outgrown
from gpuipm.ipm.residuals import IterateResiduals
from gpuipm.ipm.settings import Settings
from gpuipm.ipm.snapshot import Snapshot, attempt_identity, load_iterates
from gpuipm.ipm.start import set_given_point, set_starting_point
from gpuipm.ipm.stopping import Checker, Stopping
from gpuipm.ipm.warm import set_resumed_point, set_warm_point
from gpuipm.newton.contract import NewtonSystem
from gpuipm.support.state import Slot, State, carried_numbers, restore_numbers

POOR_START_TESTS = None, is_jammed, is_outgrown


class SavingChecker(Checker, Protocol):
    has_checkpoint: bool

    def slot(self, method: str, identity: str) -> Slot:
        """Return this attempt's place in the checkpoint."""


def iterate(
    model: DeviceModel, system: NewtonSystem, settings: Settings, checker: SavingChecker, tol: float
) -> None:
    """Run until the checker accepts an answer. However else it ends, the checker is shown the best point."""
    slot = (
        checker.slot(settings.method, attempt_identity(model, settings)) if checker.has_checkpoint else None
    )
    loop = _Loop(model, system, settings, checker, tol, slot)
    try:
        with nullcontext() if slot is None else slot.saving(loop.state):
            loop.run()
    finally:
        loop.stopping.offer_best()


class _Loop:
    carried = "_method", "_directions"

    def __init__(
        self,
        model: DeviceModel,
        system: NewtonSystem,
        settings: Settings,
        checker: Checker,
        tol: float,
        slot: Slot | None,
    ) -> None:
        """Set the first iterate, which is the saved one if there is one."""
        self._model, self._checker, self._tol, self._slot = model, checker, tol, slot
        self._residuals = IterateResiduals(model)
        self._directions = Directions(model, system, self._residuals, settings)
        self._method = method = METHODS[settings.method](model, self._directions)
        # A third iterate keeps the last snapshot whole while the next iterate is written.
        self._iterates = [Vectors(model) for _ in range(2 if slot is None else 3)]
        point, step = self._iterates[0], Step(0.0, 0.0)
        saved = None if slot is None else slot.saved
        if saved is None:
            self._test = _start(point, model, system, settings, checker)
            method.start(point)
        else:
            self._test = dict(enumerate(POOR_START_TESTS)).get(int(saved.numbers.get("poor start test", 0)))
        progress = Progress(method.patience, settings.homogeneous, self._test)
        self.stopping = Stopping(model, self._residuals, checker, tol, progress)
        if saved is not None:
            self.stopping.best, step = load_iterates(saved, model, point, self._iterates[1])
            restore_numbers(self, "loop", saved.numbers)
            if saved.numbers.get("tol") == tol:  # With another tol, progress is judged afresh.
                restore_numbers(self.stopping, "stopping", saved.numbers)
        self._stand_at(point, step)

    def run(self) -> None:
        method, stopping = self._method, self.stopping
        while True:
            point, earlier_best, step, _ = self._snapshot
            if stopping.is_finished(point, now := self._residuals.measure(point), step):
                return
            if self._slot is not None:
                self._slot.save_if_due()
            self._checker.check_limits()
            method.linearise(point, now, stopping.goal)
            # The best iterate is never written over, so it is whole whenever the solve is stopped.
            kept = (stopping.best,) if self._slot is None else (point, earlier_best)
            following = next(free for free in (point, *self._iterates) if free not in kept)
            self._stand_at(following, method.advance(point, now, following))

    def state(self) -> State:
        return self._snapshot.state(self._model, self.stopping.best)

    def _stand_at(self, point: Vectors, step: Step) -> None:
        numbers: dict[str, float] = {}
        if self._slot is not None:
            numbers = {"tol": self._tol, "poor start test": POOR_START_TESTS.index(self._test)}
            numbers |= carried_numbers(self, "loop") | carried_numbers(self.stopping, "stopping")
        self._snapshot = Snapshot(point, self.stopping.best or point, step, numbers)


def _start(
    point: Vectors, model: DeviceModel, system: NewtonSystem, settings: Settings, checker: Checker
) -> StepTest | None:
    """Set the first iterate. If another start is waiting, returns the sign that this one was poor."""
    if settings.resume_from is not None:
        set_resumed_point(point, model, settings.resume_from)
        return None
    if settings.warm_start is not None and set_warm_point(point, model, settings.warm_start, system):
        return is_jammed
    if settings.starts_by_pdhg and model.pairs and model.rows:
        set_first_order_point(point, model, settings.start, checker.check_limits)
        return is_jammed
    if settings.start is None:
        set_starting_point(point, model, system, settings.dual_scale)
    else:
        set_given_point(point, model, settings.start)
    return is_outgrown if settings.has_other_start else None
