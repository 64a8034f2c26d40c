"""What the primal and the dual methods share: they move one side, and only estimate the other.

A primal method keeps s positive and scales by it alone. Its Newton equations are the primal-dual ones at
the point whose z is mu / s, and their solution for z is its estimate. A dual method is the mirror image.
The loop sees an estimate with its negative entries cut off, so what is cut off shows as a residual.
"""

from gpuipm.ipm.directions import Directions
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Method, Step
from gpuipm.ipm.residuals import Measures
from gpuipm.newton.contract import NumericalTrouble
from gpuipm.support.arrays import DeviceArray

LEAST_ESTIMATE = 1e-30


class OneSided(Method):
    patience = 60
    carried = ("_mu",)  # what a checkpoint saves

    def __init__(self, model: DeviceModel, directions: Directions, *, primal: bool) -> None:
        super().__init__(model, directions)
        self._is_primal, self._mu = primal, 1.0
        self._centred = Vectors(model)  # the iterate, with mu / own in place of the estimate

    def start(self, point: Vectors) -> None:
        """One side alone, with no entry near its bound."""
        xp, own, other = self._model.device.xp, self._own(point), self._other(point)
        if self._model.pairs:
            own[...] = xp.maximum(own, xp.dot(own, other) / other.sum())
            self._mu = self._mean(own * other)

    def linearise(self, point: Vectors, now: Measures, tol: float) -> None:
        centred, directions = self._centred, self._directions
        centred.primal[...], centred.dual[...] = point.primal, point.dual
        self._other(centred)[...] = self._mu / self._own(point)
        directions.regularisation.forget_partition()
        directions.linearise(centred, directions.residuals.measure(centred), tol)

    def _own(self, vectors: Vectors) -> DeviceArray:
        return (vectors.s if self._is_primal else vectors.z)[:-1]

    def _other(self, vectors: Vectors) -> DeviceArray:
        return (vectors.z if self._is_primal else vectors.s)[:-1]

    def _mean(self, values: DeviceArray) -> float:
        return float(self._model.device.fetch(values.sum(keepdims=True))[0]) / max(len(values), 1)

    def _changes(self, direction: Vectors) -> tuple[float, float]:
        """The largest fall and the largest rise over a whole step, each relative to its entry."""
        if not self._model.pairs:
            return 0.0, 0.0
        relative = self._own(direction) / self._own(self._centred)
        least, most = self._model.device.fetch(relative.min(keepdims=True), relative.max(keepdims=True))
        if not least <= most:
            raise NumericalTrouble("the Newton direction is not finite")
        return max(-float(least), 0.0), max(float(most), 0.0)

    def _sides(self, own: float, other: float) -> Step:
        return Step(own, other) if self._is_primal else Step(other, own)

    def _cut_off(self, point: Vectors) -> None:
        estimate = self._other(point)
        self._model.device.xp.maximum(estimate, LEAST_ESTIMATE, out=estimate)
