"""An LP as PDHG holds it on a device: scaled, with a step for each row and column."""

import numpy as np

from gpuipm.devices.contract import Device
from gpuipm.problem import Problem
from gpuipm.result import Point
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats, largest
from gpuipm.support.scaling import factors_for_iterating, scaled

NO_BOUND = 1e150  # stands for infinity in kernels/shared/pdhg.h, whose passes assume finite numbers


class ScaledModel:
    """A is scaled by powers of two, which rounds nothing. Pock and Chambolle's scaling is kept in the steps.

    With `column_steps` T and `row_steps` S, the norm of S^(1/2) A T^(1/2) is at most 1.
    """

    def __init__(self, device: Device, problem: Problem) -> None:
        self.device, self.offset, (self.rows, self.columns) = device, problem.offset, problem.A.shape
        self._row_factors, self._column_factors = rows, columns = factors_for_iterating(
            problem.A, geometric=True
        )
        A = scaled(problem.A, rows, columns)
        magnitudes = sparse.with_values(A, np.abs(A.data))
        row_steps = _inverse(magnitudes @ np.ones(self.columns))
        column_steps = _inverse(sparse.flipped(magnitudes) @ np.ones(self.rows))
        del magnitudes
        c, row_bounds = problem.c * columns, (problem.row_lower * rows, problem.row_upper * rows)
        bounds = problem.lower / columns, problem.upper / columns

        upload = device.upload
        self.A, self.c = device.matrix(A), upload(c)
        self.row_steps, self.column_steps = upload(row_steps), upload(column_steps)
        self.lower, self.upper, self.row_lower, self.row_upper = (
            upload(np.clip(side, -NO_BOUND, NO_BOUND)) for side in (*bounds, *row_bounds)
        )
        self.row_units, self.cost_units = upload(1 / rows), upload(1 / columns)

        self.origin = np.clip(0.0, problem.lower, problem.upper)
        self.cost_size = largest(np.abs(problem.c))
        self.bound_size = largest(_sizes(problem.row_lower, problem.row_upper))
        cost_norm = float(np.linalg.norm(c * np.sqrt(column_steps)))
        bound_norm = float(np.linalg.norm(_sizes(*row_bounds) * np.sqrt(row_steps))) or float(
            np.linalg.norm(_sizes(*bounds) / np.sqrt(column_steps))
        )
        self.first_weight = (cost_norm or 1.0) / (bound_norm or 1.0)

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
