"""What the loop asks of an interior-point method."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from gpuipm.ipm.directions import Directions
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.residuals import Measures
from gpuipm.support.scalars import smaller


class Step(NamedTuple):
    primal: float
    dual: float

    def capped(self) -> "Step":
        return Step(smaller(self.primal, 1.0), smaller(self.dual, 1.0))


class Method(ABC):
    patience = 12  # iterations without progress, after which an attempt is given up

    def __init__(self, model: DeviceModel, directions: Directions) -> None:
        self._model, self._directions = model, directions

    def start(self, point: Vectors) -> None:  # noqa: B027
        """Turn an estimate, whose s and z are positive, into the first iterate."""

    def linearise(self, point: Vectors, now: Measures, tol: float) -> None:
        """Factorise the Newton equations that `advance` will solve."""
        self._directions.linearise(point, now, tol)

    @abstractmethod
    def advance(self, point: Vectors, now: Measures, into: Vectors) -> Step:
        """Write the next iterate into `into`, which may be `point`."""
