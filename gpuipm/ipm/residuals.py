"""How far an iterate is from optimal, in the standard form."""

import math
from dataclasses import dataclass

from gpuipm.arrays import largest
from gpuipm.ipm.iterate import DeviceModel, Vectors


@dataclass(frozen=True)
class Measures:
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
    primal_error: float  # relative, here and below
    dual_error: float
    products_error: float
    gap: float

    @property
    def error(self) -> float:
        finite = math.isfinite(
            self.primal_objective + self.dual_objective + self.objective_error + self.complementarity
        )
        return max(self.primal_error, self.dual_error, self.gap) if finite else math.inf


class Residuals:
    """primal = b - A x, bound = bounds + s - E x, dual = c - A'y - E'z, and diagonal = E'(z / s)E."""

    def __init__(self, model: DeviceModel) -> None:
        xp, form, self._model = model.device.xp, model.form, model
        self.primal, self.bound = xp.empty(model.rows), xp.empty(model.pairs)
        self.dual, self.diagonal = xp.empty(model.columns), xp.empty(model.columns)
        self.primal_size = 1 + max(largest(abs(form.b)), largest(form.bounds))
        self.dual_size = 1 + largest(abs(form.c))

    def measure(self, point: Vectors) -> Measures:
        model, device = self._model, self._model.device
        model.A.times(point.x, self.primal)
        model.A.transposed_times(point.y, self.dual)
        by_rows = device.sweep("row_residuals", model.rows, model.b, point.y, self.primal)
        by_columns = device.sweep(
            "column_residuals", model.columns, model.lowers, model.uppers, model.c, model.bounds,
            point.x, point.s, point.z, self.dual, self.bound, self.diagonal,
        )  # fmt: skip
        totals = device.fetch(by_rows, by_columns, point.z[-1:]).tolist()
        b_y, y_residual, row_residual, y_size = totals[:4]
        c_x, bounds_z, s_z, x_residual, dual_residual, bound_residual, x_size, kappa = totals[4:]
        objective_error = abs(y_residual) + abs(x_residual)
        return Measures(
            primal_objective=c_x,
            dual_objective=b_y + bounds_z,
            complementarity=s_z,
            mu=s_z / max(model.pairs, 1),
            row_residual=row_residual,
            bound_residual=bound_residual,
            dual_residual=dual_residual,
            x_size=x_size,
            y_size=y_size,
            objective_error=objective_error,
            kappa=kappa,
            primal_error=max(row_residual, bound_residual) / self.primal_size,
            dual_error=dual_residual / self.dual_size,
            products_error=s_z / self.objective_size(c_x),
            gap=max(abs(c_x - b_y - bounds_z), s_z) / self.objective_size(c_x),
        )

    def objective_size(self, objective: float) -> float:
        """1 + |objective|, at its least: with or without the constant, in the user's units or ours."""
        unit = self._model.form.objective_unit
        return min(1.0, 1 / unit) + min(abs(objective), abs(objective + self._model.form.offset / unit))
