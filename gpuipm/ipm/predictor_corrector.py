"""One step of the infeasible primal-dual method: Mehrotra's predictor and corrector, then Gondzio's.

It also steps a batch, whose members each have their own scalars: see `support/scalars.py`.
"""

import math
from collections.abc import Callable

from gpuipm.ipm.directions import Directions, Examine, Pass, Ratios
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Method, Step
from gpuipm.ipm.residuals import Measures
from gpuipm.support.arrays import DeviceArray, Floats
from gpuipm.support.scalars import Scalar, any_member, choose, clamp, larger, smaller

LEAST_SIGMA, MOST_SIGMA = 1e-6, 0.9
AFFINE_LEEWAY = 100.0  # No step is taken along the affine direction, so it may be less accurate.
FEWEST_CORRECTORS, MOST_CORRECTORS = 2, 6
LONG_ENOUGH = 0.9  # a step that needs no more correctors
WORTHWHILE = 1.02  # growth of the steps that earns another corrector
LOW_PRODUCT, HIGH_PRODUCT = 0.3, 3.0  # around the centre
WEIGHTS, LEAST_WEIGHT = 6, 0.05  # tried for each corrector, by weighted_ratio_test
BLOCKING_PRODUCT = 0.01  # of the next mu
LEAST_MARGIN, MOST_MARGIN = 1e-6, 0.1  # of the way to the boundary
RATIO_TEST: Pass = ("expand_and_test",)


class PredictorCorrector(Method):
    centring_power = 5  # above Mehrotra's 3, as Gondzio's correctors repair what too little centring spoils

    def __init__(self, model: DeviceModel, directions: Directions) -> None:
        super().__init__(model, directions)
        self._sweep = model.device.sweep
        self._direction, self._corrector = Vectors(model), Vectors(model)
        self._pairs, self._target = model.pairs, directions.target
        self._ratios: Ratios | None = None  # of the direction, unless it has changed since its ratio test
        # Q dx is part of the dual equations, so unequal steps would leave a residual in them.
        self._equal_steps = model.Q is not None

    def advance(self, point: Vectors, now: Measures, into: Vectors) -> Step:
        self._begin(point)
        products = self._products(now)
        sigma = self._centring(self._predict(), products)
        centre = sigma * products / max(self._pairs, 1)
        longest = self._correct(centre, sigma)
        longest = self._recentre(longest, centre)
        step = self._step_lengths(longest, products)
        self._move(step, into)
        return step

    def _begin(self, point: Vectors) -> None:
        self._point, self._ratios = point, None
        self._pair_vectors = point.s, point.z, self._direction.s, self._direction.z

    def _predict(self) -> Ratios:
        regularisation, affine, count = self._directions.regularisation, self._direction, len(Ratios._fields)
        self._aim(0.0, 1.0, 0.0)
        totals = self._solve_and_test(
            affine,
            1.0,
            RATIO_TEST,
            self._ratio_test,
            lambda: regularisation.examine(self._point, affine),
            AFFINE_LEEWAY,
        )
        regularisation.adapt(totals[count:])
        return Ratios.of(totals[:count])

    def _centring(self, affine: Ratios, products: float) -> float:
        step = self._agree(affine.primal, affine.dual).capped()
        left = clamp(1 + affine.change(*step) / (products + 1e-300), 0.0, 1.0) if self._pairs else 0.0
        return clamp(left**self.centring_power, LEAST_SIGMA, MOST_SIGMA)

    def _correct(self, centre: float, sigma: float) -> Step:
        self._aim(centre, 1.0, 1.0)
        totals = self._solve_and_test(self._direction, self._eta(sigma), RATIO_TEST, self._ratio_test)
        ratios = self._ratios = Ratios.of(totals)
        return self._agree(ratios.primal, ratios.dual).capped()

    def _recentre(self, step: Step, centre: float) -> Step:
        """Gondzio's correctors: one more for each doubling of a factorisation's cost against a solve's."""
        doublings = int(math.log2(max(self._directions.system.cost_ratio, 1.0)))
        is_wanted = True
        for _ in range(min(FEWEST_CORRECTORS + doublings, MOST_CORRECTORS)):
            is_wanted &= smaller(*step) <= LONG_ENOUGH
            if not any_member(is_wanted):
                break
            hoped = Step(1.5 * step.primal + 0.3, 1.5 * step.dual + 0.3).capped()
            band = LOW_PRODUCT * centre, HIGH_PRODUCT * centre
            self._set_target("centrality_rhs", "centrality_target", *hoped, *band)
            before, step = step, self._add_corrector(step, is_wanted)
            is_wanted &= sum(step) >= WORTHWHILE * sum(before)
        return step

    def _add_corrector(self, to_beat: Step, is_wanted: Scalar) -> Step:
        """Add the corrector with the weights that give the longest steps, as Colombo and Gondzio do."""
        corrector, least = self._corrector, larger(to_beat.primal * to_beat.dual, LEAST_WEIGHT)
        spacing = (1 - least) / (WEIGHTS - 1)
        arguments = least, spacing, *self._pair_vectors, corrector.s, corrector.z
        test = "expand_and_test_weights", least, spacing, self._direction.s, self._direction.z
        totals = self._solve_and_test(
            corrector, 0.0, test, lambda: self._sweep("weighted_ratio_test", self._pairs, *arguments)
        )
        steps = [1 / larger(1.0, inverse) for inverse in totals.tolist()]
        sides = [steps[:WEIGHTS], steps[WEIGHTS:]]
        weights, longest = [0.0, 0.0], list(to_beat)
        for side, by_weight in enumerate([list(map(smaller, *sides))] * 2 if self._equal_steps else sides):
            best, length = 0, by_weight[0]
            for index in range(1, WEIGHTS):
                best = choose(by_weight[index] >= length, index, best)
                length = larger(length, by_weight[index])
            is_taken = is_wanted & (length >= to_beat[side])
            weights[side] = choose(is_taken, least + best * spacing, 0.0)
            longest[side] = choose(is_taken, length, to_beat[side])
        if any_member(sum(weights)):
            self._direction.add(corrector, *weights)
            self._ratios = None
        return Step(*longest)

    def _step_lengths(self, longest: Step, products: float) -> Step:
        fetch = self._model.device.fetch
        ratios = self._ratios or Ratios.of(fetch(self._ratio_test()))
        mu = larger(products + ratios.change(*longest), 0.0) / max(self._pairs, 1)
        guard = *longest, BLOCKING_PRODUCT * mu, LEAST_MARGIN, MOST_MARGIN
        inverses = fetch(self._sweep("guarded_ratio_test", self._pairs, *guard, *self._pair_vectors))
        return self._agree(*(1 / larger(inverse, 1 + LEAST_MARGIN) for inverse in inverses.tolist()))

    def _aim(self, centre: float, first: float, second: float) -> None:
        self._set_target("centring_rhs", "centring_target", centre, first, second)

    def _set_target(self, by_columns: str, by_pairs: str, *numbers: float) -> None:
        """The next solve sets the target as it reads the columns. Tau and kappa belong to no column."""
        self._directions.aim(by_columns, *numbers, *self._pair_vectors[2:])
        if self._pairs > self._model.pairs:
            self._sweep(
                by_pairs, 1, *numbers, *(vector[-1:] for vector in (*self._pair_vectors, self._target))
            )

    def _solve_and_test(
        self,
        direction: Vectors,
        eta: float,
        fused: Pass,
        alone: Callable[[], DeviceArray],
        examine: Examine = list,
        leeway: float = 1.0,
    ) -> Floats:
        """A ratio test shares the pass that completes the direction, unless tau changes it afterwards."""
        if self._pairs == self._model.pairs:
            return self._directions.solve(direction, eta, examine, leeway, fused)
        return self._solve(direction, eta, lambda: [alone(), *examine()], leeway)

    def _ratio_test(self) -> DeviceArray:
        return self._sweep("ratio_test", self._pairs, *self._pair_vectors)

    def _agree(self, primal: float, dual: float) -> Step:
        if self._equal_steps:
            primal = dual = smaller(primal, dual)
        return Step(primal, dual)

    # The homogeneous method differs in these alone.

    def _products(self, now: Measures) -> float:
        return now.complementarity

    def _eta(self, sigma: float) -> float:
        return 1.0

    def _solve(self, direction: Vectors, eta: float, examine: Examine, leeway: float = 1.0) -> Floats:
        return self._directions.solve(direction, eta, examine, leeway)

    def _move(self, step: Step, into: Vectors) -> None:
        into.assign(self._point, self._direction, *step)
