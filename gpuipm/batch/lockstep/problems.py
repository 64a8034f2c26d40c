"""A chunk of members as the user gave them, on the device, and their verification."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from gpuipm.batch.lockstep.magnitudes import or_one, typical_sizes, typical_values
from gpuipm.batch.lockstep.members import VECTORS, Members
from gpuipm.devices.batch.device import SharedMatrix
from gpuipm.devices.batch.kernels import Kernels
from gpuipm.pipeline.solution import ROUNDED_Q
from gpuipm.problem import Problem, as_minimisation, sense_of
from gpuipm.result import Point
from gpuipm.support import sparse
from gpuipm.support.arrays import DeviceArray, Indices
from gpuipm.support.scalars import dot, namespace
from gpuipm.support.scaling import factors_for_verifying
from gpuipm.verification.residuals import Errors, point_errors
from gpuipm.verification.units import Units


def take(array: Any, places: DeviceArray) -> Any:
    """Return these members' part of a vector or a scalar. A number holds for all members."""
    return namespace(array).take(array, places, axis=-1) if getattr(array, "ndim", 0) else array


@dataclass(frozen=True, eq=False)
class Problems:
    """Minimisations, with the attributes of a `Problem`. Each vector has a column for each member."""

    A: SharedMatrix
    Q: SharedMatrix | None
    c: DeviceArray
    row_lower: DeviceArray
    row_upper: DeviceArray
    lower: DeviceArray
    upper: DeviceArray
    offset: DeviceArray
    maximize = False

    def narrowed(self, places: DeviceArray) -> Self:
        return replace(self, **{name: take(getattr(self, name), places) for name in (*VECTORS, "offset")})

    def bounds(self) -> tuple[DeviceArray, DeviceArray]:
        """Return the lower and the upper bounds, of the columns and then the rows."""
        xp = namespace(self.c)
        return xp.concatenate([self.lower, self.row_lower]), xp.concatenate([self.upper, self.row_upper])

    def gradient(self, x: DeviceArray) -> DeviceArray:
        return self.c if self.Q is None else self.c + self.Q @ x

    def objective(self, x: DeviceArray) -> DeviceArray:
        return dot(self.c + self.gradient(x), x) / 2 + self.offset

    def errors(self, point: Point, units: Units, tol: float) -> Errors:
        return point_errors(cast(Problem, self), point, units, tol)


class ProblemSource:
    """Puts chunks of members on the device. They share its copy of A and Q."""

    def __init__(self, members: Members, kernels: Kernels, nonconvexity: float, tol: float) -> None:
        self._members, self._kernels, self.sense = members, kernels, sense_of(members.problem)
        problem = as_minimisation(members.problem)
        self._A = SharedMatrix(kernels, problem.A)
        self._Q = None if problem.Q is None else SharedMatrix(kernels, problem.Q)
        row_scale, column_scale = factors_for_verifying(problem.A)
        self._scale = kernels.upload(np.concatenate([column_scale, 1 / row_scale])[:, None])
        diagonal = 0.0 if problem.Q is None else np.abs(sparse.diagonal(problem.Q))
        self._curvature = kernels.upload((diagonal * column_scale)[:, None])
        self._leniency = max(1.0, ROUNDED_Q * nonconvexity / tol)

    def problems(self, indices: Indices) -> Problems:
        kernels, vectors = self._kernels, {}
        for name, array in self._members.vectors.items():
            rows = indices % len(array)
            chosen = (
                kernels.upload(array[rows]) if isinstance(array, np.ndarray) else array[kernels.upload(rows)]
            )
            vectors[name] = kernels.xp.ascontiguousarray(chosen.T)
        vectors["c"] *= self.sense
        offset = kernels.upload(self.sense * self._members.offsets[indices])
        return Problems(self._A, self._Q, offset=offset, **vectors)

    def units(self, problems: Problems) -> Units:
        """Return the units that each member's own `Verifier` would use."""
        value = typical_values(*problems.bounds(), 1 / self._scale)
        slopes = self._kernels.xp.maximum(abs(problems.c), self._curvature * value)
        cost = or_one(typical_sizes(slopes, self._scale[: len(slopes)]))
        return Units(self._scale * value, value * cost * self._leniency)
