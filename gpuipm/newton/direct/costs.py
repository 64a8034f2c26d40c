"""What a direct solve costs, in seconds at a device's prices.

The estimates come from the structure alone, never from a timer, so a model always takes the same path.
"""

from dataclasses import dataclass, replace

import scipy.sparse as sp

from gpuipm.devices.prices import NOMINAL, Prices
from gpuipm.newton.direct.formulation import Formulation, with_values
from gpuipm.newton.direct.splitting import Split
from gpuipm.newton.ordering.orderings import Ordering

# These are bytes of memory traffic, or the bytes that could be moved in the time of an indirect access.
PER_PRODUCT = 19.2  # in forming the matrix
PER_FIXED_ENTRY = 125.0  # of a kept column or of Q: it is scattered into a narrow supernode
PER_FACTOR_ENTRY = 96.0
PER_SOLVE_ENTRY = 16.0
PER_SOLVE_ROW = 240.0
PER_MATRIX_ENTRY = 48.0  # these two: the products and vector passes around a solve
PER_COLUMN = 160.0

LAUNCHES_PER_SOLVE = 10
FACTOR_STEPS_PER_LEVEL, SOLVE_STEPS_PER_LEVEL = 4, 2
SOLVES_PER_ITERATION = 5
ITERATIONS = 25

# Orderings run on the host. These are seconds.
PER_GREEDY_VISIT = 1e-8  # A greedy ordering counts the list entries that it visits.
ORDERING_PRICES = {  # for each entry of the pattern, and for each row; dissection's is on two threads
    "min-degree": (1e-7, 2e-6),
    "approximate-min-fill": (1e-7, 2e-6),
    "nested-dissection": (1.5e-7, 2e-6),
}


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    formulation: Formulation
    ordering: Ordering
    prices: Prices = NOMINAL
    split: Split | None = None  # If there is one, the formulation is of its matrix.

    def with_values(self, A: sp.csc_array, coupling: sp.csc_array | None) -> "Plan":
        """The same plan, for matrices that have the patterns that it was made from."""
        split = self.split and self.split.with_values(A)
        formulation = with_values(self.formulation, split.A if split else A, coupling)
        return replace(self, formulation=formulation, split=split)

    @property
    def elimination_cost(self) -> float:
        """The part of an iteration that another ordering could lower."""
        traffic = (PER_FACTOR_ENTRY + SOLVES_PER_ITERATION * PER_SOLVE_ENTRY) * self.ordering.nonzeros
        return self.prices.seconds(self.ordering.flops, traffic) + self.waiting_cost

    @property
    def waiting_cost(self) -> float:
        """The part of an iteration that a GPU spends on the longest chain of dependent steps."""
        return (FACTOR_STEPS_PER_LEVEL + SOLVES_PER_ITERATION * SOLVE_STEPS_PER_LEVEL) * self._chain

    @property
    def factor_cost(self) -> float:
        traffic = _factor_traffic(self.formulation, self.ordering.nonzeros)
        return self.prices.seconds(self.ordering.flops, traffic) + FACTOR_STEPS_PER_LEVEL * self._chain

    @property
    def solve_cost(self) -> float:
        traffic = _solve_traffic(self.formulation, self.ordering.nonzeros)
        return self.prices.seconds(0, traffic, LAUNCHES_PER_SOLVE) + SOLVE_STEPS_PER_LEVEL * self._chain

    @property
    def cost(self) -> float:
        """Of one iteration."""
        return self.factor_cost + SOLVES_PER_ITERATION * self.solve_cost

    @property
    def cost_ratio(self) -> float:
        return self.factor_cost / self.solve_cost

    @property
    def _chain(self) -> float:
        """The time of one step on each level of the tree."""
        return self.prices.level and self.prices.level * self.ordering.tree.height


def cost_without_fill(formulation: Formulation, prices: Prices) -> float:
    """Of one iteration, as far as it is known before an ordering."""
    entries = formulation.pattern.nnz / 2 + formulation.pattern.shape[0]
    solves = SOLVES_PER_ITERATION * _solve_traffic(formulation, entries)
    return prices.seconds(traffic=_factor_traffic(formulation, entries) + solves)


def _factor_traffic(formulation: Formulation, entries: float) -> float:
    forming = PER_PRODUCT * formulation.products + PER_FIXED_ENTRY * formulation.C.nnz
    return PER_FACTOR_ENTRY * entries + forming


def _solve_traffic(formulation: Formulation, entries: float) -> float:
    B, C = formulation.B, formulation.C
    around = PER_MATRIX_ENTRY * (B.nnz + C.nnz) + PER_COLUMN * B.shape[1]
    return PER_SOLVE_ENTRY * entries + PER_SOLVE_ROW * B.shape[0] + around


def ordering_cost(formulation: Formulation, name: str) -> float:
    per_entry, per_row = ORDERING_PRICES[name]
    return per_entry * formulation.pattern.nnz + per_row * formulation.pattern.shape[0]
