"""One step of the infeasible primal-dual method: Mehrotra's predictor and corrector, then Gondzio's."""

import math
from typing import NamedTuple

import numpy as np

from gpuipm.arrays import DeviceArray, Floats
from gpuipm.ipm.directions import Directions, Examine, Ratios
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.residuals import Measures
from gpuipm.tune import T

WEIGHTS = 6  # tried for each corrector, by weighted_ratio_test


class Step(NamedTuple):
    primal: float
    dual: float


class PredictorCorrector:
    def __init__(self, model: DeviceModel, directions: Directions) -> None:
        self._model, self._directions, self._sweep = model, directions, model.device.sweep
        self._direction, self._corrector = Vectors(model), Vectors(model)
        self._pairs = model.pairs

    def advance(self, point: Vectors, now: Measures, into: Vectors) -> Step:
        """Write the next iterate into `into`, which may be `point`."""
        self._point = point
        products = self._products(now)
        sigma = self._centring(self._predict(), products)
        centre = sigma * products / max(self._pairs, 1)
        longest = self._correct(centre, sigma)
        longest = self._recentre(longest, centre)
        step = self._step_lengths(longest, products)
        self._move(step, into)
        return step

    def _predict(self) -> Ratios:
        directions, affine = self._directions, self._direction
        self._aim(0.0, 1.0, 0.0)
        totals = self._solve(affine, 1.0, lambda: [self._ratio_test(), *directions.partition_totals(affine)])
        directions.adapt_free_value(totals[len(Ratios._fields) :])
        self._affine = Ratios.of(totals[: len(Ratios._fields)])
        return self._affine

    def _centring(self, affine: Ratios, products: float) -> float:
        step = self._agree(min(affine.primal, 1.0), min(affine.dual, 1.0))
        left = 1 + affine.change(*step) / products if products else 0.0
        return min(max(max(left, 0) ** T("power", 4), T("sigmin", 1e-6)), T("sigmax", 0.9))

    def _correct(self, centre: float, sigma: float) -> Step:
        affine = self._agree(min(self._affine.primal, 1.0), min(self._affine.dual, 1.0))
        if T("wm", 0):
            self._aim(centre, 0.0, 1.0)
            return self._add_corrector(
                self._eta(sigma) - 1.0, Step(0.0, 0.0), max(affine.primal * affine.dual, T("wleast", 0.0))
            )
        self._aim(centre, 1.0, 1.0)
        ratios = Ratios.of(self._solve(self._direction, self._eta(sigma), lambda: [self._ratio_test()]))
        return self._agree(ratios.primal, ratios.dual)

    def _recentre(self, longest: Step, centre: float) -> Step:
        """Gondzio's correctors. The dearer a factorisation is against a solve, the more are tried."""
        ratio = self._directions.system.cost_ratio
        for _ in range(int(min(T("kmax", 6), T("kbase", 2) + T("kslope", 1) * math.log2(max(ratio, 1.0))))):
            before = Step(min(longest.primal, 1.0), min(longest.dual, 1.0))
            if min(before) > T("enough", 0.9):
                break
            trial = [min(1.0, T("grow", 1.5) * step + T("add", 0.3)) for step in before]
            low, high = T("low", 0.3) * centre, T("high", 3) * centre
            self._sweep(
                "centrality_target",
                self._pairs,
                *trial,
                low,
                high,
                *self._pair_vectors(),
                self._directions.target,
            )
            longest = self._add_corrector(0.0, longest, before.primal * before.dual)
            if min(longest.primal, 1.0) + min(longest.dual, 1.0) < T("gain", 1.02) * sum(before):
                break
        return longest

    def _add_corrector(self, eta: float, to_beat: Step, least: float) -> Step:
        """Add the corrector for the current target, with the weights that give the longest steps."""
        corrector, least = self._corrector, min(max(least, T("wmin", 0.05)), 1.0)
        spacing = (1 - least) / (WEIGHTS - 1)
        arguments = least, spacing, *self._pair_vectors(), corrector.s, corrector.z
        totals = self._solve(
            corrector, eta, lambda: [self._sweep("weighted_ratio_test", self._pairs, *arguments)]
        )
        steps = self._agree_by_weight(1 / np.maximum(totals.reshape(2, WEIGHTS), 1e-30))
        weights, longest = [0.0, 0.0], list(to_beat)
        for side, by_weight in enumerate(steps.tolist()):
            best = max(range(WEIGHTS), key=lambda k: (min(by_weight[k], 1.0) * (1 + T("favour", 0.0) * k), k))
            if min(by_weight[best], 1.0) >= min(to_beat[side], 1.0):
                weights[side], longest[side] = least + best * spacing, by_weight[best]
        if any(weights):
            self._direction.add(corrector, *weights)
        return Step(*longest)

    def _step_lengths(self, longest: Step, products: float) -> Step:
        fetch, full = self._model.device.fetch, Step(min(longest.primal, 1.0), min(longest.dual, 1.0))
        mu = max(products + Ratios.of(fetch(self._ratio_test())).change(*full), 0.0) / max(self._pairs, 1)
        guard = *full, T("gamma", 0.01) * mu, T("least", 1e-6), T("most", 0.1)
        primal, dual = fetch(
            self._sweep("guarded_ratio_test", self._pairs, *guard, *self._pair_vectors())
        ).tolist()
        cap = 1 - T("least", 1e-6)
        return self._agree(1 / max(primal, 1 / cap), 1 / max(dual, 1 / cap))

    def _aim(self, centre: float, first: float, second: float) -> None:
        self._sweep(
            "centring_target",
            self._pairs,
            centre,
            first,
            second,
            *self._pair_vectors(),
            self._directions.target,
        )

    def _ratio_test(self) -> DeviceArray:
        return self._sweep("ratio_test", self._pairs, *self._pair_vectors())

    def _pair_vectors(self) -> tuple[DeviceArray, ...]:
        return self._point.s, self._point.z, self._direction.s, self._direction.z

    # The homogeneous method differs in these alone.

    def _products(self, now: Measures) -> float:
        return now.complementarity

    def _eta(self, sigma: float) -> float:
        return 1.0

    def _solve(self, direction: Vectors, eta: float, examine: Examine) -> Floats:
        return self._directions.solve(direction, eta, examine)

    def _agree(self, primal: float, dual: float) -> Step:
        return Step(primal, dual)

    def _agree_by_weight(self, steps: Floats) -> Floats:
        return steps

    def _move(self, step: Step, into: Vectors) -> None:
        into.assign(self._point, self._direction, *step)
