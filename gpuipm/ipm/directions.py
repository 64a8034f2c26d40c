"""Newton directions at the current iterate: regularisation, the reduced system, and refinement."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.regularisation import Regularisation
from gpuipm.ipm.residuals import IterateResiduals, Measures
from gpuipm.ipm.settings import Settings
from gpuipm.newton.contract import LEAST_PIVOT, Accuracy, NewtonSystem, NumericalTrouble
from gpuipm.newton.refinement import Refinement
from gpuipm.support.arrays import DeviceArray, Floats
from gpuipm.support.scalars import any_member, larger, smaller

NEXT_GOAL = 1e-2  # of the present gap
FAR_GAP = 1e-3  # From this gap up, an error may be worth the whole gap in the objective.
SHARE_OF_RESIDUAL = 0.1
ROUNDING = 1e-15
DUAL_MARGIN = 0.1  # The proximal term fills the dual error up to its limit, so that is well below the goal.
COLUMN_ERROR = 100.0  # in tol: what verification allows a column of typical cost, however large the others
ROW_ERROR = 10.0  # in tol and the units of the user: a tenth of the violation that verification allows

Examine = Callable[[], list[DeviceArray]]
Pass = tuple[Any, ...]  # a name, and the arguments that it takes after those of the pass that it extends

GIVEN_TARGET: Pass = ("reduce_rhs",)
NO_TEST: Pass = ("expand_direction",)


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
        if totals.ndim == 1 and not math.isfinite(ds_z + s_dz + ds_dz):  # A batch goes on with the others.
            raise NumericalTrouble("the Newton direction is not finite")
        return cls(ds_z, s_dz, ds_dz, 1 / larger(primal, 1e-30), 1 / larger(dual, 1e-30))

    def change(self, primal_step: float, dual_step: float) -> float:
        """Of s'z, over this step."""
        return primal_step * self.ds_z + dual_step * self.s_dz + primal_step * dual_step * self.ds_dz


class Directions:
    carried = "regularisation", "_refinement"  # what a checkpoint saves

    def __init__(
        self, model: DeviceModel, system: NewtonSystem, residuals: IterateResiduals, settings: Settings
    ) -> None:
        xp, shape = model.device.xp, (model.rows, model.columns)
        self._model, self.system, self.residuals = model, system, residuals
        self._refinement = Refinement(
            model.device, model.A, model.Q, shape, system, settings.refinement_steps
        )
        self.regularisation = Regularisation(model, settings.proximal_weight)
        self.target = xp.zeros(model.pairs + 1)  # the right-hand side of z ds + s dz
        self._f, self._no_g = xp.empty(model.columns), xp.zeros(model.rows)
        self._reduction = GIVEN_TARGET

    def linearise(self, point: Vectors, now: Measures, tol: float) -> None:
        """Factorise at this iterate. `tol` is the relative error that the loop is aiming for."""
        self._point, diagonal, regularisation = point, self.residuals.diagonal, self.regularisation
        objective = self.residuals.objective_size(now.primal_objective)
        regularisation.balance(*self._refinement.first_errors)
        regularised = regularisation.apply(
            point, now, diagonal, DUAL_MARGIN * tol * smaller(1.0, objective / (1 + now.x_size))
        )
        # The dual term holds back duals that drift. It shrinks while mu is large, as with huge costs or rays.
        self.system.factorize(regularised, LEAST_PIVOT / (1 + now.mu))
        if (Q := self._model.Q) is not None:
            device, linear = self._model.device, diagonal
            diagonal = device.xp.empty(len(linear))
            device.sweep("combine", len(linear), 1.0, linear, 1.0, Q.diagonal, diagonal)
        is_changed = regularisation.has_free or any_member(regularisation.weight > 1)
        self._refinement.use(diagonal, is_changed, self._accuracy(now, tol))

    def aim(self, *reduction: Any) -> None:
        """Have the next solve set the columns' part of `target`, by a pass that extends reduce_rhs."""
        self._reduction = reduction

    def solve(
        self, direction: Vectors, eta: float, examine: Examine, leeway: float = 1.0, test: Pass = NO_TEST
    ) -> Floats:
        """The direction that meets `target` and removes the share `eta` of the residuals.

        `test` extends expand_direction, and `examine` runs the caller's other passes over the direction.
        Their totals are fetched along with the direction's error, so a direction that needs no refinement
        costs one wait. `leeway` multiplies the error that is allowed.
        """
        model, point, residuals, refinement = self._model, self._point, self.residuals, self._refinement
        sweep, sides = model.device.sweep, (model.columns, model.lowers, model.uppers)
        pairs = residuals.bound, self.target, point.s, point.z
        reduction, self._reduction = self._reduction, GIVEN_TARGET
        sweep(reduction[0], *sides, eta, residuals.dual, *pairs, self._f, *reduction[1:])
        g = residuals.primal if eta == 1 else self._no_g if eta == 0 else self._share_of_primal(eta)
        refinement.solve(self._f, g, direction.x, direction.y)
        expansion = model.pairs, model.lowers, eta, direction.x, *pairs, direction.s, direction.z, *test[1:]
        while True:
            tested = sweep(test[0], *expansion)
            errors = refinement.errors()
            totals = model.device.fetch(*errors, tested, *examine())
            if not errors:
                return totals
            if not refinement.wanted(totals[: 2 * len(errors)].tolist(), leeway):
                return totals[2 * len(errors) :]
            refinement.improve()

    def _share_of_primal(self, eta: float) -> DeviceArray:
        share = self._model.device.xp.empty(self._model.rows)
        self._model.device.sweep("scale", len(share), eta, self.residuals.primal, share)
        return share

    def _accuracy(self, now: Measures, tol: float) -> Accuracy:
        """A direction's error joins the residual. It must stay below what is being removed, or not matter.

        An error does not matter if it is within the next goal, both by itself and in the objective.
        """
        residuals, gap = self.residuals, smaller(now.gap, 1.0)
        goal = larger(tol, NEXT_GOAL * gap)
        loose_goal = larger(goal, gap * smaller(gap / FAR_GAP, 1.0))
        objective = loose_goal * residuals.objective_size(now.primal_objective)
        primal = smaller(goal * residuals.primal_size, objective / (1 + now.y_size))
        tight = smaller(loose_goal * smaller(residuals.dual_size, COLUMN_ERROR), objective / (1 + now.x_size))
        dual = smaller(goal * residuals.dual_size, DUAL_MARGIN * tight)
        row_error = ROW_ERROR * loose_goal / self._model.form.row_unit
        primal = smaller(primal, larger(row_error, ROUNDING * now.x_size))
        return Accuracy(
            larger(larger(primal, SHARE_OF_RESIDUAL * now.row_residual), ROUNDING),
            larger(larger(dual, SHARE_OF_RESIDUAL * now.dual_residual), ROUNDING),
        )
