"""Iterative refinement of a Newton direction against the equations without their regularisation.

Each correction is made orthogonal to the earlier ones in the space of errors, and scaled to leave the
least error (generalised conjugate residuals). So a step never makes the error larger, and the few
modes that regularisation has damped, where plain refinement stalls, take about one step each.
"""

from typing import NamedTuple

from gpuipm.devices.contract import Device, Matrix
from gpuipm.newton.contract import Accuracy, NewtonSystem
from gpuipm.newton.hessian import Hessian
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.scalars import any_member, larger

TRUSTED_AFTER, TRUSTED_ERROR = 2, 0.1  # a factor whose first solves are this good is not checked again
STALLED = 0.8  # two steps left more than this share of the squared error
NO_EFFECT = 1e-12  # of the squared error: where the equations have no solution, a correction is not blown up


class Correction(NamedTuple):
    change: DeviceArray  # of dy, then dx
    effect: DeviceArray  # what that takes from the error
    square: DeviceArray  # of the effect, as a vector of one entry
    floor: float  # added to the square


class Refinement:
    """After `solve`, fetch `errors()`; while `wanted` says so, `improve` and fetch them again."""

    carried = ("first_errors",)  # what a checkpoint saves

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
        self._error_parts, self._columns_matter = self._parts(self._error), False
        self._corrections: list[Correction] = []
        self._room: list[tuple[DeviceArray, DeviceArray]] = []  # for them, kept from solve to solve
        self._squares: list[float] = []
        self.first_errors = 0.0, 0.0  # the largest before refinement since `use`, by rows and by columns

    def use(self, diagonal: DeviceArray, regularised: bool, accuracy: Accuracy) -> None:
        """`diagonal` is the true H; `regularised` says that the system was given another."""
        self._diagonal, self._accuracy = diagonal, accuracy
        self._checks, self._worst, self.first_errors = 0, 0.0, (0.0, 0.0)
        mattered, self._columns_matter = (
            self._columns_matter,
            regularised or not self._system.exact_in_columns,
        )
        if mattered and not self._columns_matter:  # or an old error would join each correction's equations
            self._error_parts[1].fill(0.0)

    def solve(self, f: DeviceArray, g: DeviceArray, dx: DeviceArray, dy: DeviceArray) -> None:
        self._equations = f, g, dx, dy
        self._squares.clear()
        self._corrections.clear()
        self._system.solve(f, g, dx, dy, self._accuracy)

    def errors(self) -> list[DeviceArray]:
        """Short device vectors to fetch, each a sum of squares and a maximum."""
        trusted = self._checks >= TRUSTED_AFTER and not any_member(self._worst > TRUSTED_ERROR)
        if trusted or not self._system.refinable:
            return []
        return self._measure(*self._equations, *self._error_parts)

    def wanted(self, errors: list[float], leeway: float = 1.0) -> bool:
        by_rows, by_columns = errors[1], errors[3] if self._columns_matter else 0.0
        squares, largest = self._squares, larger(by_rows, by_columns)
        squares.append(sum(errors[::2]))
        self._checks, self._worst = self._checks + 1, larger(self._worst, largest)
        if len(squares) == 1:
            self.first_errors = (
                larger(self.first_errors[0], by_rows),
                larger(self.first_errors[1], by_columns),
            )
        is_falling = len(squares) <= 2 or squares[-1] <= STALLED * squares[-3]
        is_wanted = (largest > leeway) & is_falling & (squares[-1] < 1e300)
        return len(squares) <= self._most_steps and any_member(is_wanted)

    def improve(self) -> None:
        sweep, rows, columns, error = self._device.sweep, self._rows, self._columns, self._error
        if len(self._corrections) == len(self._room):
            self._room.append((self._device.xp.empty(len(error)), self._device.xp.zeros(len(error))))
        change, effect = self._room[len(self._corrections)]
        (change_y, change_x), (g, f) = self._parts(change), self._parts(self._device.xp.empty(len(error)))
        sweep("scale", rows, self._accuracy.primal, self._error_parts[0], g)
        sweep("scale", columns, self._accuracy.dual, self._error_parts[1], f)
        self._system.solve(f, g, change_x, change_y, self._accuracy)
        self._measure(f, g, change_x, change_y, *self._parts(effect))
        used = len(error) if self._columns_matter else rows
        sweep("combine", used, 1.0, error, -1.0, effect, effect)
        for earlier in self._corrections:
            share = -1.0, earlier.floor, sweep("inner_product", used, earlier.effect, effect), earlier.square
            sweep("add_share", used, *share, earlier.effect, effect)
            sweep("add_share", len(change), *share, earlier.change, change)
        # A member of a batch may have no error at all.
        totals, floor = sweep("projection", used, effect, error), NO_EFFECT * self._squares[-1] + 1e-300
        self._corrections.append(Correction(change, effect, totals[:1], floor))
        share, (_, _, dx, dy) = (1.0, floor, totals[1:], totals[:1]), self._equations
        sweep("add_share", rows, *share, change_y, dy)
        sweep("add_share", columns, *share, change_x, dx)

    def _parts(self, vector: DeviceArray) -> tuple[DeviceArray, DeviceArray]:
        return vector[: self._rows], vector[self._rows :]

    def _measure(
        self,
        f: DeviceArray,
        g: DeviceArray,
        dx: DeviceArray,
        dy: DeviceArray,
        by_rows: DeviceArray,
        by_columns: DeviceArray,
    ) -> list[DeviceArray]:
        A, sweep, (primal, dual) = self._A, self._device.sweep, self._accuracy
        of_rows = A.times_then(dx, by_rows, "row_error", 1 / primal, g, by_rows)
        if not self._columns_matter:
            return [of_rows]
        terms = 1 / dual, f, self._diagonal, dx, by_columns
        if self._coupled is None:
            return [of_rows, A.transposed_times_then(dy, by_columns, "column_error", *terms)]
        A.transposed_times_then(
            dy, by_columns, "combine", 1.0, by_columns, -1.0, self._coupled(dx), by_columns
        )
        return [of_rows, sweep("column_error", self._columns, *terms)]
