"""An LP as PDHG holds it on a device: scaled, with a step for each row and column."""

import numpy as np
import scipy.sparse as sp

from gpuipm._native import numeric
from gpuipm.devices.contract import Device, Matrix
from gpuipm.problem import Problem
from gpuipm.result import Point
from gpuipm.support.arrays import Floats, largest
from gpuipm.support.scaling import factors_for_iterating, scaled

NO_BOUND = 1e150  # stands for infinity in kernels/shared/pdhg.h, whose passes assume finite numbers

Bounds = tuple[Floats, Floats]


class StepModel:
    """What a step reads. Pock and Chambolle's scaling is kept in the steps.

    With `column_steps` T and `row_steps` S, the norm of S^(1/2) A T^(1/2) is at most 1.
    """

    def __init__(
        self,
        device: Device,
        A: sp.csc_array,
        on_device: Matrix,
        c: Floats,
        bounds: Bounds,
        row_bounds: Bounds,
    ) -> None:
        self.device, self.A, (self.rows, self.columns), upload = device, on_device, A.shape, device.upload
        sums = numeric.line_sums(A.indptr, A.indices, np.abs(A.data), self.rows)
        column_steps, row_steps = map(_inverse, sums[:2])
        self.c, self.row_steps, self.column_steps = upload(c), upload(row_steps), upload(column_steps)
        self.lower, self.upper, self.row_lower, self.row_upper = (
            upload(np.clip(side, -NO_BOUND, NO_BOUND)) for side in (*bounds, *row_bounds)
        )
        cost_norm = float(np.linalg.norm(c * np.sqrt(column_steps)))
        bound_norm = float(np.linalg.norm(_sizes(*row_bounds) * np.sqrt(row_steps))) or float(
            np.linalg.norm(_sizes(*bounds) / np.sqrt(column_steps))
        )
        self.first_weight = (cost_norm or 1.0) / (bound_norm or 1.0)


class ScaledModel(StepModel):
    """A problem that is scaled by powers of two, which rounds nothing."""

    def __init__(self, device: Device, problem: Problem) -> None:
        self._row_factors, self._column_factors = rows, columns = factors_for_iterating(
            problem.A, geometric=True
        )
        A = scaled(problem.A, rows, columns)
        bounds = problem.lower / columns, problem.upper / columns
        row_bounds = problem.row_lower * rows, problem.row_upper * rows
        super().__init__(device, A, device.matrix(A), problem.c * columns, bounds, row_bounds)
        self.row_units, self.cost_units = device.upload(1 / rows), device.upload(1 / columns)
        self.offset, self.origin = problem.offset, np.clip(0.0, problem.lower, problem.upper)
        self.cost_size = largest(np.abs(problem.c))
        self.bound_size = largest(_sizes(problem.row_lower, problem.row_upper))

    def scale_point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x / self._column_factors, y / self._row_factors

    def point(self, x: Floats, y: Floats, z: Floats) -> Point:
        """Return the problem's own point for these scaled vectors."""
        return Point(self.primal_ray(x), self.dual_ray(y), z / self._column_factors)

    def primal_ray(self, x: Floats) -> Floats:
        return x * self._column_factors

    def dual_ray(self, y: Floats) -> Floats:
        return y * self._row_factors


def _inverse(sums: Floats) -> Floats:
    return 1 / np.where(sums > 0, sums, 1.0)


def _sizes(lower: Floats, upper: Floats) -> Floats:
    """Return the size of each pair's larger finite bound, or 0 if it has none."""
    sizes = np.abs([lower, upper])
    return np.where(np.isfinite(sizes), sizes, 0.0).max(axis=0)
