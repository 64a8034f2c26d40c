"""The predictor-corrector method without Gondzio's correctors: Mehrotra's own, and Carpenter's."""

from gpuipm.ipm.directions import Ratios
from gpuipm.ipm.iterate import Vectors
from gpuipm.ipm.method import Step
from gpuipm.ipm.predictor_corrector import PredictorCorrector
from gpuipm.ipm.residuals import Measures

MOST_REPEATS = 5


class Mehrotra(PredictorCorrector):
    """One predictor and one corrector for each factorisation."""

    centring_power = 3

    def _recentre(self, step: Step, centre: float) -> Step:
        return step


class Carpenter(Mehrotra):
    """Solves again with the second-order term of the last direction, while that leaves less to do."""

    def advance(self, point: Vectors, now: Measures, into: Vectors) -> Step:
        self._now = now
        return super().advance(point, now, into)

    def _recentre(self, step: Step, centre: float) -> Step:
        least = self._left(Ratios.of(self._model.device.fetch(self._ratio_test())), step)
        for _ in range(MOST_REPEATS):
            self._aim(centre, 1.0, 1.0)
            self._swap_directions()
            ratios = Ratios.of(self._solve(self._direction, 1.0, lambda: [self._ratio_test()]))
            trial = self._agree(ratios.primal, ratios.dual).capped()
            if (left := self._left(ratios, trial)) >= least:
                self._swap_directions()
                break
            least, step = left, trial
        return step

    def _left(self, ratios: Ratios, step: Step) -> float:
        """The products and the residuals, after this step."""
        now = self._now
        primal = (1 - step.primal) * (now.row_residual + now.bound_residual)
        return now.complementarity + ratios.change(*step) + primal + (1 - step.dual) * now.dual_residual

    def _swap_directions(self) -> None:
        self._direction, self._corrector = self._corrector, self._direction
        self._begin(self._point)
