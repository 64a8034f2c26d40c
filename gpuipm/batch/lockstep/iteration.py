"""The predictor-corrector method of a single solve, set up on the members that are still running."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self, cast

import scipy.sparse as sp

from gpuipm.batch.lockstep.forms import Forms
from gpuipm.batch.lockstep.problems import take
from gpuipm.devices.batch.device import BatchDevice, SharedMatrix
from gpuipm.devices.batch.kernels import Kernels
from gpuipm.devices.contract import Device
from gpuipm.ipm.directions import Directions
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Step
from gpuipm.ipm.predictor_corrector import PredictorCorrector
from gpuipm.ipm.residuals import IterateResiduals, Measures
from gpuipm.ipm.settings import Settings
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.ipm.start import set_starting_point
from gpuipm.newton.contract import Context
from gpuipm.newton.direct.costs import Plan
from gpuipm.newton.direct.system import DirectSystem
from gpuipm.newton.hessian import Hessian
from gpuipm.result import Stats
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.clock import Clock
from gpuipm.support.scalars import Scalar

# All members take the steps of refinement that any one needs, so one in trouble may not ask for many.
SETTINGS = Settings(refinement_steps=6)


class Shared(NamedTuple):
    """What is made once for the whole batch."""

    kernels: Kernels
    envelope: StandardForm
    A: SharedMatrix  # the envelope's
    plan: Plan
    nonconvexity: float


class Iteration:
    """Members that take each step together. `forms` has one column for each."""

    def __init__(self, shared: Shared, forms: Forms, batch_device: BatchDevice, stats: Stats) -> None:
        self._shared, self.forms, self._device, self.stats = shared, forms, batch_device, stats
        batch_device.restart(forms.curvature)
        device = cast(Device, batch_device)
        self._model = model = _Model(device, shared, forms)
        context = Context(device, shared.envelope.A, shared.A, SETTINGS.pivot_shift, Clock(), stats)
        self._system = DirectSystem(context, shared.plan)
        self._residuals = IterateResiduals(model)
        self._directions = _Directions(model, self._system, self._residuals, SETTINGS)
        self._method = _Method(model, self._directions)
        self.point = Vectors(model)

    def start(self) -> Step:
        """Set the first iterates. Return the step that the log shows for them."""
        set_starting_point(self.point, self._model, self._system, SETTINGS.dual_scale)
        return Step(0.0, 0.0)

    def measure(self) -> Measures:
        return self._residuals.measure(self.point)

    def advance(self, now: Measures, goal: DeviceArray, moves: DeviceArray) -> Step:
        """`moves` is 1 for a member that takes its step, and 0 for one that stands still."""
        self._method.moves = moves
        self._method.linearise(self.point, now, goal)
        return self._method.advance(self.point, now, self.point)

    def narrowed(self, places: DeviceArray) -> Self:
        """Return the iteration of these members alone. It goes on from here, in this one's memory."""
        primal, dual = take(self.point.primal, places), take(self.point.dual, places)
        rest = type(self)(self._shared, self.forms.narrowed(places), self._device, self.stats)
        rest.point.primal[...], rest.point.dual[...] = primal, dual
        rest._directions.continue_from(self._directions, partial(take, places=places))
        return rest


class _Model(DeviceModel):
    def __init__(self, device: Device, shared: Shared, forms: Forms) -> None:
        envelope = shared.envelope
        self.device, self.form, self.nonconvexity = device, cast(StandardForm, forms), shared.nonconvexity
        self.rows, self.columns = envelope.A.shape
        self.lowers, self.uppers, self.pairs = envelope.lowers, envelope.uppers, len(envelope.bounds)
        self.A, self.b, self.c, self.bounds = shared.A, forms.b, forms.c, forms.bounds
        self.Q = None if envelope.Q is None else _Hessian(device, envelope.Q, forms.curvature)


class _Hessian(Hessian):
    """Each member has its own multiple of Q, since it has its own units."""

    def __init__(self, device: Device, Q: sp.csc_array, multiples: DeviceArray) -> None:
        super().__init__(device, Q)
        self.diagonal, self._multiples = self.diagonal.reshape(-1, 1) * multiples, multiples

    def coupled(self, x: DeviceArray) -> DeviceArray:
        product = super().coupled(x)
        if self.coupling is not None:
            product *= self._multiples
        return product


class _Method(PredictorCorrector):
    moves: DeviceArray

    def _move(self, step: Step, into: Vectors) -> None:
        super()._move(Step(step.primal * self.moves, step.dual * self.moves), into)


class _Directions(Directions):
    def continue_from(self, earlier: Self, narrow: Callable[[Scalar], Scalar]) -> None:
        self.regularisation.continue_from(earlier.regularisation, narrow)
        by_rows, by_columns = earlier._refinement.first_errors
        self._refinement.first_errors = narrow(by_rows), narrow(by_columns)
