"""The primal and the dual logarithmic barrier methods: Newton steps at one mu, then a smaller mu."""

from gpuipm.ipm.classical.one_sided import OneSided
from gpuipm.ipm.directions import Directions
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Step
from gpuipm.ipm.residuals import Measures

REDUCTION = 0.2
TO_BOUNDARY = 1 - REDUCTION  # what an entry that tends to zero must lose, to be central again
NEAR_CENTRE = 2.0  # the largest relative change; above 1, as a model with no interior never gets below
OVERESTIMATE = 10.0  # of the first mu, so that the first steps go to feasibility and the centre


class Barrier(OneSided):
    def __init__(self, model: DeviceModel, directions: Directions, *, primal: bool) -> None:
        super().__init__(model, directions, primal=primal)
        self._direction = Vectors(model)

    def start(self, point: Vectors) -> None:
        super().start(point)
        self._mu *= OVERESTIMATE

    def advance(self, point: Vectors, now: Measures, into: Vectors) -> Step:
        self._directions.solve(self._direction, 1.0, list)  # the products are mu already: the target is 0
        fall, rise = self._changes(self._direction)
        step = self._sides(TO_BOUNDARY / max(fall, TO_BOUNDARY), 1.0)
        into.assign(self._centred, self._direction, *step)
        self._cut_off(into)
        if max(fall, rise) <= NEAR_CENTRE:
            self._mu *= REDUCTION
        return step
