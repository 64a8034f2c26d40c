"""Where the loop stands between two iterations, to and from a checkpoint."""

from dataclasses import fields
from typing import NamedTuple

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Step
from gpuipm.ipm.settings import Settings
from gpuipm.result import Point
from gpuipm.support.state import State, identity


class Snapshot(NamedTuple):
    """It refers to the iterates and copies nothing, so the loop must not write over them."""

    point: Vectors
    best: Vectors  # before `point` was measured
    step: Step  # that led to `point`
    numbers: dict[str, float]

    def state(self, model: DeviceModel, best_now: Vectors | None) -> State:
        iterates = {"": self.point}
        if self.point is not best_now and self.point is not self.best:
            iterates["best "] = self.best
        arrays = {
            label + side: model.device.download(getattr(vectors, side))
            for label, vectors in iterates.items()
            for side in ("primal", "dual")
        }
        return State(arrays, self.numbers | {"primal step": self.step.primal, "dual step": self.step.dual})


def load_iterates(state: State, model: DeviceModel, point: Vectors, spare: Vectors) -> tuple[Vectors, Step]:
    """Set `point`. Return the best iterate so far, which is `point` or `spare`, and the last step."""
    best = spare if "best primal" in state.arrays else point
    for label, vectors in {"": point, **({"best ": best} if best is spare else {})}.items():
        for side in ("primal", "dual"):
            own = getattr(vectors, side)
            own[...] = model.device.upload(state.vector(label + side, len(own)))
    return best, Step(state.numbers.get("primal step", 0.0), state.numbers.get("dual step", 0.0))


def attempt_identity(model: DeviceModel, settings: Settings) -> str:
    """The start does not count, since a saved iterate is further on than any."""
    form, values = model.form, [getattr(settings, field.name) for field in fields(settings)]
    plain = [None if isinstance(value, Point) else value for value in values]
    return identity(form.A, form.Q, form.b, form.c, form.bounds, form.lowers, form.uppers, *plain)
