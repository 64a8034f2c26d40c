"""The members' standard forms. They share the matrices and the layout of their envelope's."""

from typing import NamedTuple, Self

import numpy as np

from gpuipm.batch.lockstep.magnitudes import or_one, typical_sizes, typical_values
from gpuipm.batch.lockstep.problems import Problems, take
from gpuipm.devices.batch.kernels import Kernels
from gpuipm.ipm.standard_form import LARGE_OFFSET, StandardForm
from gpuipm.result import Point
from gpuipm.support import sparse
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.scalars import clamp, largest_entry

# A bound that only other members have lies this many times the member's own size away. Verification does not
# know of it, so a member that it holds back is not taken for optimal.
FAR_BOUND = 1e6


class Forms(NamedTuple):
    """What each member's standard form has of its own. The names are those of `StandardForm`."""

    b: DeviceArray
    c: DeviceArray
    bounds: DeviceArray
    origin: DeviceArray
    offset: DeviceArray
    primal_unit: DeviceArray
    dual_unit: DeviceArray
    objective_unit: DeviceArray
    row_unit: DeviceArray
    curvature: DeviceArray  # the multiple of the envelope's Q

    def narrowed(self, places: DeviceArray) -> Self:
        return type(self)(*(take(array, places) for array in self))


class SharedForm:
    """Takes members into the envelope's standard form, and their points back out of it."""

    def __init__(self, envelope: StandardForm, kernels: Kernels) -> None:
        self.envelope, self._xp, self._layout = envelope, kernels.xp, envelope.layout()
        layout, upload = self._layout, kernels.upload
        self._sources, self._rows = upload(layout.sources), upload(layout.rows)
        diagonal = np.zeros(len(layout.sources)) if envelope.Q is None else sparse.diagonal(envelope.Q)
        columns = layout.column_scale, layout.row_scale, layout.is_fixed, layout.is_equality, diagonal
        self._column_scale, self._row_scale, self._is_fixed, self._is_equality, self._diagonal = (
            upload(vector[:, None]) for vector in columns
        )
        # These are the variables whose bounds give the unit: the columns that are not fixed, and the rows.
        is_column = layout.sources < len(layout.is_fixed)
        self._sized = upload(np.concatenate([layout.sources[is_column], layout.rows]))
        self._factors = upload(
            np.concatenate([1 / layout.column_scale[is_column], layout.row_scale])[:, None]
        )

    def forms(self, problems: Problems) -> Forms:
        xp, envelope, scale = self._xp, self.envelope, self._column_scale
        nearest = clamp(0.0, problems.lower, problems.upper)
        origin = xp.where(self._is_fixed | (abs(nearest) >= LARGE_OFFSET), nearest, 0.0)
        activities = problems.A @ origin
        lower, upper = (bound - xp.concatenate([origin, activities]) for bound in problems.bounds())
        primal_unit = typical_values(lower[self._sized], upper[self._sized], self._factors)

        b = xp.where(self._is_equality, lower[self._rows], 0.0) * self._row_scale / primal_unit
        ends = [bound[self._sources] / (scale * primal_unit) for bound in (lower, upper)]
        bounds = xp.concatenate([xp.minimum(*ends)[: envelope.lowers], -xp.maximum(*ends)[: envelope.uppers]])
        size = 1 + xp.maximum(largest_entry(abs(b)), largest_entry(bounds))
        bounds = xp.where(xp.isfinite(bounds), bounds, -FAR_BOUND * size)

        c = xp.concatenate([problems.gradient(origin), xp.zeros_like(activities)])[self._sources] * scale
        growth = primal_unit / self._layout.primal_unit
        slopes = xp.maximum(abs(c), self._diagonal * (growth * self._layout.dual_unit))
        dual_unit = or_one(typical_sizes(slopes / scale, scale))
        return Forms(
            b=b,
            c=c / dual_unit,
            bounds=bounds,
            origin=origin,
            offset=problems.objective(origin),
            primal_unit=primal_unit,
            dual_unit=dual_unit,
            objective_unit=primal_unit * dual_unit,
            row_unit=envelope.row_unit * growth,
            curvature=growth * self._layout.dual_unit / dual_unit,
        )

    def point(self, problems: Problems, forms: Forms, scaled: Point) -> Point:
        """Return the members' points. `scaled.z` has the dual of each bound."""
        xp, lowers, uppers, (m, n) = self._xp, self.envelope.lowers, self.envelope.uppers, problems.A.shape
        net = xp.zeros_like(scaled.x)
        net[:lowers] = scaled.z[:lowers]
        net[:uppers] -= scaled.z[lowers : lowers + uppers]
        values, duals = (xp.zeros((n + m, net.shape[1])) for _ in range(2))
        values[self._sources] = scaled.x * (self._column_scale * forms.primal_unit)
        duals[self._rows] = scaled.y * (self._row_scale * forms.dual_unit)
        duals[self._sources] = net * (forms.dual_unit / self._column_scale)
        is_fixed, y = problems.lower == problems.upper, duals[n:]
        x = xp.where(is_fixed, problems.lower, forms.origin + values[:n])
        return Point(x, y, xp.where(is_fixed, problems.gradient(x) - problems.A.T @ y, duals[:n]))
