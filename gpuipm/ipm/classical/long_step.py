"""Primal-dual path following in the wide neighbourhood, where every product s z is at least GAMMA mu."""

from gpuipm.ipm.directions import Directions
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Method, Step
from gpuipm.ipm.residuals import Measures

GAMMA = 1e-3
LEAST_SIGMA, MOST_SIGMA = 0.05, 0.5
INSIDE = 0.99  # of the way to the edge of the neighbourhood
OVERESTIMATE = 10.0  # an infeasible start must dominate the solution, or its steps stay short


class LongStep(Method):
    patience = 30
    carried = ("_sigma",)  # what a checkpoint saves

    def __init__(self, model: DeviceModel, directions: Directions) -> None:
        super().__init__(model, directions)
        self._direction, self._sigma = Vectors(model), MOST_SIGMA

    def start(self, point: Vectors) -> None:
        """Far from every bound, with equal products."""
        xp, s, z, pairs = self._model.device.xp, point.s[:-1], point.z[:-1], max(self._model.pairs, 1)
        s[...] = OVERESTIMATE * xp.maximum(s, xp.dot(s, z) / z.sum())
        z[...] = OVERESTIMATE * xp.dot(s, z) / pairs / s

    def linearise(self, point: Vectors, now: Measures, tol: float) -> None:
        self._directions.regularisation.forget_partition()
        super().linearise(point, now, tol)

    def advance(self, point: Vectors, now: Measures, into: Vectors) -> Step:
        directions, direction = self._directions, self._direction
        directions.target[:-1] = self._sigma * now.mu - point.s[:-1] * point.z[:-1]
        directions.solve(direction, 1.0, list)
        length = self._longest(point) if self._model.pairs else 1.0
        self._sigma = min(max((1 - length) ** 2, LEAST_SIGMA), MOST_SIGMA)
        into.assign(point, direction, length, length)
        return Step(length, length)

    def _longest(self, point: Vectors) -> float:
        """After a step t, each s z - GAMMA mu is a t^2 + b t + c. Stop short of the first positive root."""
        device, xp = self._model.device, self._model.device.xp
        s, z, ds, dz = point.s[:-1], point.z[:-1], self._direction.s[:-1], self._direction.z[:-1]
        a, b, c = (term - GAMMA * term.sum() / len(s) for term in (ds * dz, s * dz + z * ds, s * z))
        discriminant = b * b - 4 * a * c
        inverse_roots = xp.where(discriminant >= 0, (xp.sqrt(xp.abs(discriminant)) - b) / (2 * c), 0.0)
        (inverse,) = device.fetch(inverse_roots.max(keepdims=True)).tolist()
        return INSIDE / max(inverse, INSIDE)
