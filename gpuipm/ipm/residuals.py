"""How far an iterate is from optimal, in the standard form."""

import math
from typing import NamedTuple

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.scalars import choose, larger, largest_entry, smaller

OVERFLOW = 1e150  # The square of anything larger is not finite.


class Measures(NamedTuple):
    primal_objective: float
    dual_objective: float
    complementarity: float  # s'z
    mu: float  # its mean
    row_residual: float  # largest entries, here and below
    bound_residual: float
    dual_residual: float
    x_size: float
    y_size: float
    objective_error: float  # what the residuals are worth in the objective
    kappa: float
    quadratic: float  # x'Qx / 2
    Qx_size: float
    primal_error: float  # relative, here and below
    dual_error: float
    products_error: float
    gap: float

    @property
    def error(self) -> float:
        sums = self.primal_objective + self.dual_objective + self.objective_error + self.complementarity
        worst = larger(larger(self.primal_error, self.dual_error), self.gap)
        return choose(abs(sums) + self.x_size + self.y_size < OVERFLOW, worst, math.inf)


class IterateResiduals:
    """primal = b - A x, bound = bounds + s - E x, dual = c + Q x - A'y - E'z; diagonal = E'(z / s)E."""

    def __init__(self, model: DeviceModel) -> None:
        xp, form, self._model = model.device.xp, model.form, model
        self.primal, self.bound = xp.empty(model.rows), xp.empty(model.pairs)
        self.dual, self.diagonal = xp.empty(model.columns), xp.empty(model.columns)
        self.primal_size = 1 + larger(largest_entry(abs(form.b)), largest_entry(form.bounds))
        self.dual_size = 1 + largest_entry(abs(form.c))

    def measure(self, point: Vectors) -> Measures:
        model = self._model
        by_rows = model.A.times_then(point.x, self.primal, "row_residuals", model.b, point.y, self.primal)
        by_columns, *curved = self._measure_columns(point)
        totals = model.device.fetch(by_rows, by_columns, point.z[-1:], *curved).tolist()
        b_y, y_residual, row_residual, y_size = totals[:4]
        c_x, bounds_z, s_z, x_residual, dual_residual, bound_residual, x_size, kappa = totals[4:12]
        x_Q_x, Qx_size = totals[12:] or (0.0, 0.0)
        objective = c_x + x_Q_x / 2
        objective_error = abs(y_residual) + abs(x_residual)
        return Measures(
            primal_objective=objective,
            dual_objective=b_y + bounds_z - x_Q_x / 2,
            complementarity=s_z,
            mu=s_z / max(model.pairs, 1),
            row_residual=row_residual,
            bound_residual=bound_residual,
            dual_residual=dual_residual,
            x_size=x_size,
            y_size=y_size,
            objective_error=objective_error,
            kappa=kappa,
            quadratic=x_Q_x / 2,
            Qx_size=Qx_size,
            primal_error=larger(row_residual, bound_residual) / self.primal_size,
            dual_error=dual_residual / larger(self.dual_size, Qx_size),
            products_error=s_z / self.objective_size(objective),
            gap=larger(abs(c_x + x_Q_x - b_y - bounds_z), s_z) / self.objective_size(objective),
        )

    def _measure_columns(self, point: Vectors) -> list[DeviceArray]:
        """Return the totals of the columns. If there is a Q, x'Qx and the largest entry of Q x follow."""
        model, dual = self._model, self.dual
        vectors = model.c, model.bounds, point.x, point.s, point.z, dual, self.bound, self.diagonal
        arguments = model.lowers, model.uppers, *vectors
        if (Q := model.Q) is None:
            return [model.A.transposed_times_then(point.y, dual, "column_residuals", *arguments)]
        terms = Q.diagonal, point.x, Q.coupled(point.x), dual
        curved = model.A.transposed_times_then(point.y, dual, "take_quadratic", *terms)
        return [model.device.sweep("column_residuals", model.columns, *arguments), curved]

    def objective_size(self, objective: float) -> float:
        """1 + |objective|, at its least: with or without the constant, in the user's units or ours."""
        unit = self._model.form.objective_unit
        return smaller(1.0, 1 / unit) + smaller(
            abs(objective), abs(objective + self._model.form.offset / unit)
        )
