"""Preconditioned conjugate gradients on the normal equations, without forming their matrix.

Every scalar stays on the device. The host looks at them once in `Device.steps_per_wait` steps, and a GPU
replays such a block of steps with one launch.
"""

import math
from collections.abc import Callable
from enum import Enum
from functools import partial

from gpuipm.devices.contract import Device, NormalMatrix
from gpuipm.newton.contract import Context
from gpuipm.support.arrays import DeviceArray

LEAST_DIAGONAL = 1e-14  # keeps an empty row from being singular
ROUNDING = 1e-13  # of the right-hand side: past this, the updated residual is no longer the true one
LEAST_REDUCTION = 1e-2  # of the error's energy, however loose the tolerance
PROGRESS = 0.5  # a residual counts as a new best at this share of the last one

Precondition = Callable[[DeviceArray, DeviceArray], None]


class Ending(Enum):
    CONVERGED = "converged"
    OUT_OF_STEPS = "ran out of steps"
    STAGNATED = "stagnated"
    BROKE_DOWN = "broke down"


class _Recurrence:
    """The vectors of the method, and its steps on the device. They never wait or allocate."""

    def __init__(self, device: Device, matrix: NormalMatrix, rows: int) -> None:
        self._device, self._matrix, self._rows = device, matrix, rows
        self.dy, self.residual, self._search, self._image, self._preconditioned = (
            device.xp.zeros(rows) for _ in range(5)
        )
        # The curvature, the error, and the slopes: that of the last step, then one for each step of a block.
        self.scalars = device.xp.zeros(3 + device.steps_per_wait)
        self._curvature, self._error, *self._slopes = (
            self.scalars[k : k + 1] for k in range(len(self.scalars))
        )

    def restart(self) -> None:
        """Replace dy by its best multiple, for a residual that is the whole right-hand side."""
        self._search[...] = self.dy
        self.dy.fill(0.0)
        self._device.sweep_into(self._slopes[0], "inner_product", self._rows, self._search, self.residual)
        self._move(self._slopes[0])

    def forget_direction(self) -> None:
        self._slopes[0].fill(0.0)

    def take_steps(self, precondition: Precondition, count: int) -> None:
        device, rows, slopes, preconditioned = self._device, self._rows, self._slopes, self._preconditioned
        for step in range(count):
            precondition(self.residual, preconditioned)
            device.sweep_into(slopes[step + 1], "inner_product", rows, preconditioned, self.residual)
            device.sweep("conjugate_turn", rows, slopes[step + 1], slopes[step], preconditioned, self._search)
            self._move(slopes[step + 1])
        slopes[0][...] = slopes[count]

    def _move(self, slope: DeviceArray) -> None:
        """Go to the least energy along the search direction."""
        sweep_into, search, image = self._device.sweep_into, self._search, self._image
        self._matrix.times(search, image)
        sweep_into(self._curvature, "inner_product", self._rows, search, image)
        vectors = search, image, self.dy, self.residual
        sweep_into(self._error, "conjugate_step", self._rows, slope, self._curvature, *vectors)


class ConjugateGradients:
    """For each right-hand side: `begin`, `run` with one preconditioner or several in turn, and `end`."""

    def __init__(self, context: Context) -> None:
        self._device, A, self._A, self._shift, self._clock, self._stats = context
        xp, (self._rows, self._columns) = self._device.xp, A.shape
        self.matrix = self._device.normal_matrix(A, self._A)
        self.weights, self._by_columns = xp.empty(self._columns), xp.empty(self._columns)
        self._recurrence = _Recurrence(self._device, self.matrix, self._rows)
        self._recorded: tuple[Precondition, Callable[[], None]] | None = None
        self.steps = 0  # since `begin`

    def update(self, diagonal: DeviceArray) -> None:
        """Take a new H."""
        self._device.sweep("invert", self._columns, 1.0, diagonal, self.weights)
        self.matrix.update(self.weights, self._shift, LEAST_DIAGONAL)
        self._recorded = None  # the preconditioner's arrays may change too

    def begin(self, f: DeviceArray, g: DeviceArray, tolerance: float) -> None:
        """Start from the best multiple of the last direction, which can be no worse than starting from 0."""
        device, residual = self._device, self._recurrence.residual
        device.sweep("weigh", self._columns, self.weights, f, self._by_columns)
        self._A.times_then(self._by_columns, residual, "add_leading", self._rows, g, residual)
        self._recurrence.restart()
        _, worst, *_ = device.fetch(self._recurrence.scalars).tolist()
        self._tolerance = max(tolerance, ROUNDING * worst)
        self.steps = 0

    def run(
        self, precondition: Precondition, most_steps: int, patience: int, replayable: bool = False
    ) -> Ending:
        """Go on until no row's error exceeds the tolerance. `patience` is the most steps without progress.

        `replayable` says that `precondition` keeps the rules of `Device.replay`.
        """
        device, recurrence, best, best_step = self._device, self._recurrence, math.inf, 0
        recurrence.forget_direction()
        step, first = 0, math.nan
        while step < most_steps:
            count = min(device.steps_per_wait, most_steps - step)
            if replayable and count == device.steps_per_wait:
                self._block(precondition)()
            else:
                recurrence.take_steps(precondition, count)
            bend, worst, now, first_of_block, *_ = device.fetch(recurrence.scalars).tolist()
            first, step = first if step else first_of_block, step + count
            self.steps += count
            self._stats.pcg_iterations += count
            if not math.isfinite(now + bend):
                recurrence.dy.fill(0.0)
                return Ending.BROKE_DOWN
            if worst <= self._tolerance and now <= LEAST_REDUCTION * first:
                return Ending.CONVERGED
            if now <= 0 or bend <= 0:
                return Ending.BROKE_DOWN
            if now < PROGRESS * best:
                best, best_step = now, step
            elif step - best_step >= patience:
                return Ending.STAGNATED
            self._clock.check()
        return Ending.OUT_OF_STEPS

    def end(self, f: DeviceArray, dx: DeviceArray, dy: DeviceArray) -> None:
        dy[...] = self._recurrence.dy
        self._A.transposed_times_then(dy, dx, "recover_columns", 0, dy, dy, self.weights, dx, f, dx)

    def _block(self, precondition: Precondition) -> Callable[[], None]:
        """Return the replay of a whole block of steps. It is recorded once for each H and preconditioner."""
        if self._recorded is None or self._recorded[0] != precondition:
            steps = partial(self._recurrence.take_steps, precondition, self._device.steps_per_wait)
            self._recorded = precondition, self._device.replay(steps)
        return self._recorded[1]
