"""Newton directions at the current iterate: regularisation, the reduced system, and refinement."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuipm.arrays import DeviceArray, Floats
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.recipe import Recipe
from gpuipm.ipm.residuals import Measures, Residuals
from gpuipm.newton.contract import Accuracy, NewtonSystem, NumericalTrouble
from gpuipm.newton.refinement import Refinement
from gpuipm.tune import T

FREE_RATIO = 1e-6  # Meszaros's rtol

Examine = Callable[[], list[DeviceArray]]


class Ratios(NamedTuple):
    """A direction's ratio test."""

    ds_z: float
    s_dz: float
    ds_dz: float
    primal: float  # the steps that reach the boundary
    dual: float

    @classmethod
    def of(cls, totals: Floats) -> "Ratios":
        ds_z, s_dz, ds_dz, primal, dual = totals.tolist()
        if not math.isfinite(ds_z + s_dz + ds_dz):
            raise NumericalTrouble("the Newton direction is not finite")
        return cls(ds_z, s_dz, ds_dz, 1 / max(primal, 1e-30), 1 / max(dual, 1e-30))

    def change(self, primal_step: float, dual_step: float) -> float:
        """Of s'z, over this step."""
        return primal_step * self.ds_z + dual_step * self.s_dz + primal_step * dual_step * self.ds_dz


class Directions:
    def __init__(
        self, model: DeviceModel, system: NewtonSystem, residuals: Residuals, recipe: Recipe
    ) -> None:
        xp = model.device.xp
        self._model, self.system, self._residuals, self._recipe = model, system, residuals, recipe
        self._refinement = Refinement(
            model.device, model.A, (model.rows, model.columns), system, recipe.refinement_steps
        )
        self.target = xp.zeros(model.pairs + 1)  # the right-hand side of z ds + s dz
        self._f, self._g, self._factorised = (
            xp.empty(model.columns),
            xp.empty(model.rows),
            xp.empty(model.columns),
        )
        self._has_free = model.lowers < model.columns
        self._free_value: float | None = None

    def linearise(self, point: Vectors, now: Measures, tol: float) -> None:
        """Factorise at this iterate. `tol` is the relative error that the loop is aiming for."""
        model, residuals, self._point = self._model, self._residuals, point
        mu = now.complementarity / max(model.pairs, 1)
        if self._free_value is None:
            self._free_value = T("free0", 1e-4) * mu / (1 + now.x_size) ** 2
        model.device.sweep(
            "regularise", model.columns, model.lowers, self._recipe.primal_regularisation * (1 + now.y_size)**T("rhoy",0) / (1 + now.x_size)**T("rhox",0), T("reach", 1e-6) * mu,
            self._free_value, point.x, residuals.diagonal, self._factorised,
        )  # fmt: skip
        self.system.factorize(self._factorised)
        # An error joins the residual. It must stay below the one being removed, or too small to matter.
        goal = max(tol, T("goal", 1e-2) * min(now.gap, 1.0))
        worth = goal * residuals.objective_size(now.primal_objective)
        share = T("share", 0.1)
        primal = max(
            share * now.row_residual,
            T("floor", 1) * min(goal * residuals.primal_size, worth / (1 + now.y_size)),
        )
        dual = max(
            share * now.dual_residual,
            T("floor", 1) * min(goal * residuals.dual_size, worth / (1 + now.x_size)),
        )
        self._refinement.use(
            residuals.diagonal, self._has_free, Accuracy(max(primal, 1e-15), max(dual, 1e-15))
        )

    def solve(self, direction: Vectors, eta: float, examine: Examine) -> Floats:
        """The direction that meets `target` and removes the share `eta` of the residuals.

        `examine` runs the caller's passes over the direction. Their totals are fetched along with the
        direction's error, so a direction that needs no refinement costs one wait.
        """
        model, point, residuals, refinement = self._model, self._point, self._residuals, self._refinement
        sweep = model.device.sweep
        pairs = residuals.bound, self.target, point.s, point.z
        sweep("reduce_rhs", model.columns, model.lowers, model.uppers, eta, residuals.dual, *pairs, self._f)
        model.device.xp.multiply(residuals.primal, eta, out=self._g)
        refinement.solve(self._f, self._g, direction.x, direction.y)
        while True:
            sweep(
                "expand_direction", model.lowers, 0, 1.0, eta, direction.x, *pairs, direction.s, direction.z
            )
            if model.uppers:
                sweep(
                    "expand_direction",
                    model.uppers,
                    model.lowers,
                    -1.0,
                    eta,
                    direction.x,
                    *pairs,
                    direction.s,
                    direction.z,
                )
            errors = refinement.errors()
            totals = model.device.fetch(*errors, *examine())
            if not refinement.wanted(totals[: 2 * len(errors)]):
                return totals[2 * len(errors) :]
            refinement.improve()

    def partition_totals(self, affine: Vectors) -> list[DeviceArray]:
        """What `adapt_free_value` needs, from the affine direction; nothing if no column is free."""
        model, point = self._model, self._point
        if not self._has_free:
            return []
        pairs = point.s, point.z, affine.s, affine.z
        return [
            model.device.sweep(
                "inactive_diagonal", model.lowers, model.lowers, model.uppers, *pairs, self._factorised
            )
        ]

    def adapt_free_value(self, totals: Floats) -> None:
        """Meszaros's rule: the least diagonal of the inactive columns, or a share of their geometric mean."""
        if len(totals) and totals[0] > 0:
            count, logarithms, inverse_least = totals
            self._free_value = float(max(1 / inverse_least, FREE_RATIO * np.exp(logarithms / count))) * T(
                "freex", 1
            )
        elif self._free_value is not None:
            self._free_value /= 10
