"""The diagonal that is factorised, in place of one that is zero or nearly so.

Every column gets a proximal term rho / (1 + |x|), which leaves an error of about rho in its dual equation.
The primal equations get an error from rounding in the factor, which grows as 1 / rho. So rho starts at the
dual accuracy that is aimed for, and then moves to where the two errors are equally far from their limits.

Free columns follow Meszaros, "On free variables in interior point methods" (1997): they get the least
diagonal among the columns that are heading away from their bounds, and refinement removes the error.
"""

import math
from collections.abc import Callable

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.residuals import Measures
from gpuipm.support.arrays import DeviceArray, Floats
from gpuipm.support.scalars import Scalar, choose, clamp, exp, larger, smaller

SHARE_OF_MEAN = 1e-6  # the paper's rtol: a floor, against the geometric mean of those diagonals
FIRST_REACH = 1e-4  # before there is a partition, a free column acts as if bounded at 100 times the largest x
FAR_REACH = 1e-6  # a bound counts as no further away than 1000 times its column's value
SINGULAR_Q = 1e-12  # of its diagonal, which gives a Q that is only semidefinite its pivots
# In a QP that least diagonal belongs to a column that Q may hold in place, so a share of it is enough.
CURVED_SHARE, FLAT_SHARE = 1e-6, 1e-4  # for a column that has a part in Q, and for one that has none
SMALL_ERROR = 1e-2  # of its limit: while both errors are smaller, rho stays
TARGET_ERROR = 1e-3  # of its limit: rho rises no further than this primal error needs
MOST_FALL, MOST_RISE = 1e-2, 1e4  # of rho, in one iteration


class Regularisation:
    carried = "weight", "_free_value"  # what a checkpoint saves

    def __init__(self, model: DeviceModel, least_weight: float) -> None:
        self._model, self._least_weight = model, least_weight
        self.weight = least_weight  # rho, in units of the dual accuracy
        self.diagonal = model.device.xp.empty(model.columns)
        self.has_free = model.lowers < model.columns
        self._free_value: float | None = None
        if model.Q is not None:
            shift = 0.0 if model.Q.coupling is None else SINGULAR_Q + model.nonconvexity
            self._raised, self._curved = 1.0 + shift, model.device.xp.empty(model.columns)

    def balance(self, primal_error: float, dual_error: float) -> None:
        """Take the errors of the last iteration's directions before refinement, each over its limit."""
        change = smaller(primal_error / TARGET_ERROR, (primal_error / (dual_error + 1e-300)) ** 0.5)
        moved = larger(self.weight * clamp(change, MOST_FALL, MOST_RISE), self._least_weight)
        self.weight = choose(larger(primal_error, dual_error) > SMALL_ERROR, moved, self.weight)

    def apply(
        self, point: Vectors, now: Measures, true_diagonal: DeviceArray, accuracy: float
    ) -> DeviceArray:
        """Return the diagonal to factorise, with that of Q. `accuracy` is the aim for the dual equations."""
        model, rho = self._model, self.weight * accuracy
        if self._free_value is None:
            self._free_value = FIRST_REACH * now.mu / (1 + now.x_size) ** 2
        floors = rho, FAR_REACH * now.mu, self._free_value
        model.device.sweep(
            "regularise", model.columns, model.lowers, *floors, point.x, true_diagonal, self.diagonal
        )
        if model.Q is None:
            return self.diagonal
        numbers = rho, self._raised, CURVED_SHARE, FLAT_SHARE
        vectors = point.x, true_diagonal, model.Q.diagonal, self.diagonal, self._curved
        model.device.sweep("regularise_curved", model.columns, *numbers, *vectors)
        return self._curved

    def continue_from(self, earlier: "Regularisation", take: Callable[[Scalar], Scalar]) -> None:
        """Go on with the members of a wider batch that `take` selects."""
        self.weight, self._free_value = take(earlier.weight), take(earlier._free_value)

    def forget_partition(self) -> None:
        """For a method with no affine direction to `examine`: free columns follow mu alone."""
        self._free_value = None

    def examine(self, point: Vectors, affine: Vectors) -> list[DeviceArray]:
        """The totals that `adapt` needs; none if no column is free."""
        if not self.has_free:
            return []
        model, vectors = self._model, (point.s, point.z, affine.s, affine.z, self.diagonal)
        return [model.device.sweep("inactive_diagonal", model.lowers, model.lowers, model.uppers, *vectors)]

    def adapt(self, totals: Floats) -> None:
        if not self.has_free or self._free_value is None:
            return
        count, logarithms, inverse_least = totals.tolist()
        is_known = (count > 0) & (inverse_least > 0) & (abs(logarithms) < math.inf)
        least, mean = 1 / choose(is_known, inverse_least, 1.0), exp(logarithms / larger(count, 1.0))
        self._free_value = choose(is_known, larger(least, SHARE_OF_MEAN * mean), self._free_value / 10)
