"""Wang and O'Leary's adaptive method: an earlier factor preconditions conjugate gradients while that pays."""

import scipy.sparse as sp

from gpuipm.arrays import DeviceArray
from gpuipm.clock import Clock
from gpuipm.devices.contract import Device, Matrix
from gpuipm.newton.conjugate_gradients import ConjugateGradients, Ending
from gpuipm.newton.contract import Accuracy, NewtonSystem
from gpuipm.result import Stats

LEAST_ALLOWANCE = 40  # steps an iteration: on a small model a factor would otherwise never be used twice
LONGEST_REST = 8


class AdaptiveSystem:
    """An iteration may spend as many steps as one factorisation costs. Costs are estimates, not timings."""

    refinable = True

    def __init__(
        self,
        device: Device,
        A: sp.csc_array,
        on_device: Matrix,
        direct: NewtonSystem,
        shift: float,
        clock: Clock,
        stats: Stats,
    ) -> None:
        self._direct, self._clock = direct, clock
        self._gradients = ConjugateGradients(device, A, on_device, shift, clock, stats)
        self._diagonal, self._no_f, self._unused_dx = (device.xp.zeros(A.shape[1]) for _ in range(3))
        self._allowance = max(LEAST_ALLOWANCE, int(direct.cost_ratio))
        self.cost_ratio, self.exact_in_columns = direct.cost_ratio, direct.exact_in_columns
        self._is_fresh, self._spent = False, self._allowance
        self._rest, self._next_rest = 0, 1  # iterations that take a new factor unasked, after a failed reuse

    def factorize(self, diagonal: DeviceArray) -> None:
        self._diagonal[...] = diagonal
        # The factor only gets staler, so the next iteration would take about twice the steps.
        is_worn, self._spent = 2 * self._spent > self._allowance, 0
        if is_worn or self._rest:
            self._rest = max(self._rest - 1, 0)
            self._refactorise()
        else:
            self._is_fresh, self.cost_ratio = False, 1.0
            self._gradients.update(diagonal)

    def solve(
        self, f: DeviceArray, g: DeviceArray, dx: DeviceArray, dy: DeviceArray, accuracy: Accuracy
    ) -> None:
        if not self._is_fresh:
            if self._converge(f, g, accuracy):
                return self._gradients.end(f, dx, dy)
            self._rest, self._next_rest = self._next_rest - 1, min(2 * self._next_rest, LONGEST_REST)
            self._spent = 0
            self._refactorise()
        return self._direct.solve(f, g, dx, dy, accuracy)

    def close(self) -> None:
        self._direct.close()

    def _converge(self, f: DeviceArray, g: DeviceArray, accuracy: Accuracy) -> bool:
        def precondition(residual: DeviceArray, out: DeviceArray) -> None:
            self._direct.solve(self._no_f, residual, self._unused_dx, out, accuracy)

        gradients, steps = self._gradients, self._allowance - self._spent
        with self._clock.phase("conjugate gradients"):
            gradients.begin(f, g, accuracy.primal)
            ending = gradients.run(precondition, steps, steps)
        self._spent += gradients.steps
        return ending is Ending.CONVERGED

    def _refactorise(self) -> None:
        self._direct.factorize(self._diagonal)
        self._is_fresh, self.cost_ratio = True, self._direct.cost_ratio
