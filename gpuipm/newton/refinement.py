"""Iterative refinement of a Newton direction against the equations without their regularisation.

Each correction is made orthogonal to the earlier ones in the space of errors, and scaled to leave the
least error (generalised conjugate residuals). So a step never makes the error larger, and the few
modes that regularisation has damped, where plain refinement stalls, take about one step each.
"""

from gpuipm.arrays import DeviceArray, Floats
from gpuipm.devices.contract import Device, Matrix
from gpuipm.newton.contract import Accuracy, NewtonSystem
from gpuipm.newton.hessian import Hessian

TRUSTED_AFTER, TRUSTED_ERROR = 2, 0.1  # a factor whose first solves are this good is not checked again
STALLED = 0.8  # two steps left more than this share of the squared error
NO_EFFECT = 1e-12  # of the squared error: where the equations have no solution, a correction is not blown up


class Refinement:
    """After `solve`, fetch `errors()`; while `wanted` says so, `improve` and fetch them again."""

    def __init__(
        self,
        device: Device,
        A: Matrix,
        Q: Hessian | None,
        shape: tuple[int, int],
        system: NewtonSystem,
        most_steps: int,
    ) -> None:
        self._device, self._A, self._system, self._most_steps = device, A, system, most_steps
        self._rows, self._columns = shape
        self._coupled = None if Q is None or Q.coupling is None else Q.coupled
        self._error = device.xp.zeros(sum(shape))  # by rows, then by columns, over the accuracy
        self._corrections: list[tuple[DeviceArray, DeviceArray]] = []
        self._squares: list[float] = []

    def use(self, diagonal: DeviceArray, regularised: bool, accuracy: Accuracy) -> None:
        """`diagonal` is the true H; `regularised` says that the system was given another."""
        self._diagonal, self._accuracy = diagonal, accuracy
        self._checks, self._worst = 0, 0.0
        self._columns_matter = regularised or not self._system.exact_in_columns

    def solve(self, f: DeviceArray, g: DeviceArray, dx: DeviceArray, dy: DeviceArray) -> None:
        self._equations = f, g, dx, dy
        self._squares.clear()
        self._system.solve(f, g, dx, dy, self._accuracy)

    def errors(self) -> list[DeviceArray]:
        """Short device vectors to fetch, each a sum of squares and a maximum."""
        trusted = self._checks >= TRUSTED_AFTER and self._worst <= TRUSTED_ERROR
        if trusted or not self._system.refinable:
            return []
        return self._measure(*self._equations, self._error)

    def wanted(self, errors: Floats) -> bool:
        squares = self._squares
        squares.append(float(errors[::2].sum()))
        largest = float(errors[1::2].max(initial=0.0))
        self._checks, self._worst = self._checks + 1, max(self._worst, largest)
        stalled = len(squares) > 2 and squares[-1] > STALLED * squares[-3]
        return largest > 1 and len(squares) <= self._most_steps and not stalled and squares[-1] < 1e300

    def improve(self) -> None:
        xp, rows, step = self._device.xp, self._rows, len(self._squares) - 1
        error, (_, _, dx, dy) = self._error, self._equations
        if step == len(self._corrections):
            self._corrections.append((xp.empty(len(error)), xp.zeros(len(error))))
        correction, effect = self._corrections[step]
        g, f = error[:rows] * self._accuracy.primal, error[rows:] * self._accuracy.dual
        self._system.solve(f, g, correction[rows:], correction[:rows], self._accuracy)
        self._measure(f, g, correction[rows:], correction[:rows], effect)
        used = slice(None if self._columns_matter else rows)
        effect, error = effect[used], error[used]
        xp.subtract(error, effect, out=effect)
        for earlier, earlier_effect in self._corrections[:step]:
            overlap = xp.dot(earlier_effect[used], effect)
            effect -= overlap * earlier_effect[used]
            correction -= overlap * earlier
        scale = 1 / xp.sqrt(xp.dot(effect, effect) + NO_EFFECT * self._squares[-1])
        effect *= scale
        correction *= scale
        length = xp.dot(effect, error)
        dy += length * correction[:rows]
        dx += length * correction[rows:]

    def _measure(
        self, f: DeviceArray, g: DeviceArray, dx: DeviceArray, dy: DeviceArray, out: DeviceArray
    ) -> list[DeviceArray]:
        sweep, by_rows, by_columns = self._device.sweep, out[: self._rows], out[self._rows :]
        self._A.times(dx, by_rows)
        totals = [sweep("row_error", self._rows, 1 / self._accuracy.primal, g, by_rows)]
        if self._columns_matter:
            self._A.transposed_times(dy, by_columns)
            if self._coupled is not None:
                by_columns -= self._coupled(dx)
            totals.append(
                sweep(
                    "column_error", self._columns, 1 / self._accuracy.dual, f, self._diagonal, dx, by_columns
                )
            )
        return totals
