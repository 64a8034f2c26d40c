"""The Newton equations by conjugate gradients, with ever stronger preconditioners as the steps grow."""

import math
from collections.abc import Callable, Sequence

from gpuipm.newton.contract import LEAST_PIVOT, Accuracy, Context, NewtonSystem
from gpuipm.newton.iterative.conjugate_gradients import ConjugateGradients, Ending
from gpuipm.newton.iterative.preconditioners import make_preconditioner
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.log import Log

# The steps in one solve after which a preconditioner gives way to the next, if there is one.
STEPS_BEFORE_SWITCH = {"diagonal": 20, "spanning-tree": 300, "incomplete-cholesky": 300}
FIRST_REVIEW = 150  # steps in one solve at which a factor is first considered; the mark then doubles
MOST_STEPS = 5000
PATIENCE = 500

# Given the steps that a solve has taken (infinity after a stall) and the cause: a better system, if any.
Rescue = Callable[[float, str], NewtonSystem | None]


class PcgSystem:
    cost_ratio = 0.5  # a preconditioner costs less than a solve with it

    def __init__(
        self, context: Context, preconditioners: Sequence[str], rescue: Rescue | None, log: Log
    ) -> None:
        self._device, self._A, self._log = context.device, context.A, log
        self._clock, self._stats = context.clock, context.stats
        self._rescue, self._review_at = rescue, FIRST_REVIEW
        self._successor: NewtonSystem | None = None
        self._waiting = list(preconditioners)
        self.refinable = self.exact_in_columns = True
        with self._clock.phase("analysis"):
            self._gradients = ConjugateGradients(context)
            self._take_next_preconditioner()

    def factorize(self, diagonal: DeviceArray, delta: float = LEAST_PIVOT) -> None:
        if self._successor is not None:
            return self._successor.factorize(diagonal, delta)
        with self._clock.phase("preconditioner"):
            self._gradients.update(diagonal)
            self._preconditioner.update(self._gradients.weights)
        return None

    def solve(
        self, f: DeviceArray, g: DeviceArray, dx: DeviceArray, dy: DeviceArray, accuracy: Accuracy
    ) -> None:
        if self._successor is None:
            with self._clock.phase("conjugate gradients"):
                self.refinable = self._converge(f, g, accuracy.primal)
        if self._successor is None:
            self._gradients.end(f, dx, dy)
        else:
            self._successor.solve(f, g, dx, dy, accuracy)

    def close(self) -> None:
        if self._successor is not None:
            self._successor.close()
        for name in ("_gradients", "_preconditioner"):
            vars(self).pop(name, None)

    def _converge(self, f: DeviceArray, g: DeviceArray, tolerance: float) -> bool:
        """Whether the tolerance was met, or a successor has been found that will meet it."""
        gradients = self._gradients
        gradients.begin(f, g, tolerance)
        while True:
            name = self._stats.preconditioner
            limit = MOST_STEPS if self._rescue is None else min(self._review_at, MOST_STEPS)
            steps = STEPS_BEFORE_SWITCH[name] if self._waiting else max(limit - gradients.steps, 1)
            ending = gradients.run(
                self._preconditioner.apply, steps, PATIENCE, self._preconditioner.replayable
            )
            if ending is Ending.CONVERGED:
                return True
            is_slow = ending is Ending.OUT_OF_STEPS and gradients.steps < MOST_STEPS
            what = "had not converged" if is_slow else ending.value
            cause = f"PCG with the {name} preconditioner {what} after {gradients.steps} steps"
            if self._waiting:
                with self._clock.phase("preconditioner"):
                    self._take_next_preconditioner()
                    self._preconditioner.update(gradients.weights)
                self._log.note(f"Preconditioner: {self._stats.preconditioner} ({cause})")
            elif self._hand_over(gradients.steps if is_slow else math.inf, cause):
                return True
            elif not is_slow:
                return False
            if ending is Ending.BROKE_DOWN:
                gradients.begin(f, g, tolerance)

    def _take_next_preconditioner(self) -> None:
        name = self._stats.preconditioner = self._waiting.pop(0)
        matrix = self._gradients.matrix
        self._preconditioner = make_preconditioner(name, self._device, self._A, matrix, self._clock)

    def _hand_over(self, steps: float, cause: str) -> bool:
        successor = self._rescue(steps, cause) if self._rescue else None
        if successor is None:
            self._review_at *= 2
            self._rescue = self._rescue if steps < math.inf else None
            return False
        diagonal = self._gradients.weights
        self._device.sweep("invert", len(diagonal), 1.0, diagonal, diagonal)
        self.close()
        self._successor = successor
        self.cost_ratio, self.exact_in_columns = successor.cost_ratio, successor.exact_in_columns
        successor.factorize(diagonal)
        return True
