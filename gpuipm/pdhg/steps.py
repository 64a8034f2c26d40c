"""The work on the device: blocks of Halpern steps, and the plain PDHG step T whose image a check measures."""

import math
from functools import partial
from typing import NamedTuple

from gpuipm.pdhg.model import ScaledModel, StepModel
from gpuipm.support.arrays import DeviceArray, Floats
from gpuipm.support.state import State

SAVED = "x", "y", "x_anchor", "y_anchor"
BLOCK = 32  # steps that are launched as one
SCHEDULE = 2 + BLOCK  # the two step lengths, and a weight for each step


class Image(NamedTuple):
    """T(x, y), with the multipliers z of its bounds. It is the point that may be reported."""

    x: DeviceArray
    y: DeviceArray
    z: DeviceArray

    @classmethod
    def empty(cls, model: StepModel) -> "Image":
        return cls(*(model.device.xp.empty(size) for size in (model.columns, model.rows, model.columns)))


class Totals(NamedTuple):
    """What the passes pdhg_column_measures and pdhg_row_measures return. (dx, dy) is T(x, y) - (x, y)."""

    dx_squared: float
    x_distance_squared: float  # from the anchor
    x_squared: float
    objective: float
    z_x: float
    primal_ray_gain: float
    dual_ray_column_gain: float
    dual_residual: float
    primal_ray_column_error: float
    dual_ray_column_error: float
    dy_squared: float
    y_distance_squared: float
    y_squared: float
    A_dx_squared: float
    dy_A_dx: float
    y_bounds: float
    dual_ray_row_gain: float
    violation: float
    primal_ray_row_error: float
    dual_ray_row_error: float


class Halpern:
    """Step k after a restart sets (x, y) to ((k + 1) (2 T(x, y) - (x, y)) + anchor) / (k + 2).

    The primal step is step / weight, and the dual step is step * weight. Steps and measures never wait.
    """

    carried = "step", "weight", "since_restart"

    def __init__(self, model: StepModel, x: Floats, y: Floats, step: float, weight: float) -> None:
        self._model, self._device, empty = model, model.device, model.device.xp.empty
        self.step, self.weight, self.since_restart = step, weight, 0
        self.x, self.x_anchor, self._reflected, self._ATy, self._ATy_next = (
            empty(model.columns) for _ in range(5)
        )
        self.y, self.y_anchor, self._image, self._Ax_next = (empty(model.rows) for _ in range(4))
        self._schedule = empty(SCHEDULE)
        self._columns = model.c, model.lower, model.upper, model.column_steps
        self._rows = model.row_lower, model.row_upper, model.row_steps
        self.restart(self._device.upload(x), self._device.upload(y))
        primal = self._schedule, *self._columns, self._ATy, self.x_anchor, self.x, self._reflected
        dual = self._schedule, *self._rows, self._image, self.y_anchor, self.y
        self._steps = partial(_steps, model, primal, dual)
        self._block = self._device.replay(partial(self._steps, BLOCK))

    def restart(self, x: DeviceArray, y: DeviceArray) -> None:
        self._device.sweep("pdhg_restart", self._model.columns, x, self.x_anchor, self.x)
        self._device.sweep("pdhg_restart", self._model.rows, y, self.y_anchor, self.y)
        self.since_restart = 0

    def advance(self, count: int) -> None:
        """Take at most BLOCK steps."""
        lengths = self.step / self.weight, self.step * self.weight
        self._device.sweep("pdhg_schedule", SCHEDULE, *lengths, float(self.since_restart), self._schedule)
        if count == BLOCK:
            self._block()
        else:
            self._steps(count)
        self.since_restart += count

    def take_image(self, into: Image) -> None:
        """Write T(x, y) to `into`."""
        model, sweep, A = self._model, self._device.sweep, self._model.A
        A.transposed_times(self.y, self._ATy)
        sweep(
            "pdhg_primal_trial", model.columns, self.step / self.weight, *self._columns,
            self._ATy, self.x, into.x, into.z, self._reflected,
        )  # fmt: skip
        A.times(self._reflected, self._image)
        sweep(
            "pdhg_dual_trial", model.rows, self.step * self.weight, *self._rows, self._image, self.y, into.y
        )

    def measure(self, into: Image, model: ScaledModel) -> tuple[DeviceArray, DeviceArray]:
        """Take the image, and return the two device vectors that make its Totals in the units of `model`."""
        sweep, A = self._device.sweep, model.A
        self.take_image(into)
        A.times(into.x, self._Ax_next)
        A.transposed_times(into.y, self._ATy_next)
        by_columns = sweep(
            "pdhg_column_measures", model.columns, *self._columns, model.cost_units,
            self.x_anchor, self.x, into.x, into.z, self._ATy, self._ATy_next,
        )  # fmt: skip
        by_rows = sweep(
            "pdhg_row_measures", model.rows, *self._rows, model.row_units,
            self.y_anchor, self.y, into.y, self._image, self._Ax_next,
        )  # fmt: skip
        return by_columns, by_rows

    def fixed_point_error(self, totals: Totals) -> float:
        """Return the length of (dx, dy) in the norm in which T never lengthens a difference."""
        squared = self.weight * totals.dx_squared + totals.dy_squared / self.weight
        return math.sqrt(max(squared + 2 * self.step * totals.dy_A_dx, 0.0))

    def vectors(self) -> dict[str, Floats]:
        """Return the iterate and its anchor on the host. This waits for the device."""
        return {name: self._device.download(getattr(self, name)) for name in SAVED}

    def load(self, saved: State) -> None:
        for name in SAVED:
            vector = getattr(self, name)
            vector[...] = self._device.upload(saved.vector(name, len(vector)))


def _steps(
    model: StepModel, primal: tuple[DeviceArray, ...], dual: tuple[DeviceArray, ...], count: int
) -> None:
    """Take steps, given the vectors of the passes pdhg_primal_step and pdhg_dual_step."""
    (*_, ATy, _, _, reflected), (*_, image, _, y) = primal, dual
    for step in range(count):
        model.A.transposed_times_then(y, ATy, "pdhg_primal_step", step, *primal)
        model.A.times_then(reflected, image, "pdhg_dual_step", step, *dual)
