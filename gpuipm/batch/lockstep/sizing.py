"""How many members iterate together, and whether that is quicker than solving them one by one.

The estimates come from the structure alone, never from a timer.
"""

import math
from typing import NamedTuple, Self

from gpuipm.devices.batch.kernels import LANES
from gpuipm.devices.prices import NOMINAL, Prices
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.newton.direct.costs import ITERATIONS, Plan

# One member's iteration takes as long as moving this many bytes, for each of these.
PER_FLOP, PER_PRODUCT, PER_FACTOR_ENTRY, PER_MATRIX_ENTRY, PER_VECTOR_ENTRY = 2.0, 3.0, 120.0, 60.0, 600.0
CALLS = 600  # to kernels and array functions, in one iteration of a chunk
PYTHON_SECONDS, SINGLE_PYTHON_SECONDS = 1.5e-3, 5e-4  # of one iteration: of a chunk, and of an ordinary solve
WORKER_START = 1.0  # seconds

CACHED_ENTRIES, FEWEST_AT_A_TIME, MOST_AT_A_TIME = 2**17, 8, 1024  # of a chunk on the CPU
VECTOR_COPIES, SHARE_OF_MEMORY = 60, 0.5
MOST_PRODUCTS = 2e7  # The kernels keep a list of the products in forming and in factorising the matrix.
LIBRARY_FLOPS, LIBRARY_ROWS = 2e6, 1000  # From either of these, one warp is too little for a member.


class Sizes(NamedTuple):
    """The sizes of one member."""

    vector_entries: int
    matrix_entries: int
    factor_entries: int
    factor_rows: int
    products: float
    flops: float

    @classmethod
    def of(cls, form: StandardForm, plan: Plan) -> Self:
        entries, matrix = form.A.nnz + (0 if form.Q is None else form.Q.nnz), plan.formulation
        vectors, rows = sum(form.A.shape) + len(form.bounds), matrix.pattern.shape[0]
        return cls(vectors, entries, plan.ordering.nonzeros, rows, matrix.products, plan.ordering.flops)

    @property
    def suits_kernels(self) -> bool:
        return 3 * self.products + self.flops / 2 <= MOST_PRODUCTS

    @property
    def suits_library(self) -> bool:
        return self.flops >= LIBRARY_FLOPS or self.factor_rows >= LIBRARY_ROWS or not self.suits_kernels

    def widest(self, free_bytes: float) -> int:
        """Return how many members fit in this memory, in whole lanes."""
        member_bytes = 8 * (
            VECTOR_COPIES * self.vector_entries + 4 * self.factor_entries + self.matrix_entries
        )
        return int(min(SHARE_OF_MEMORY * free_bytes / member_bytes, 2**30 / self._longest)) // LANES * LANES

    def cpu_width(self, free_bytes: float) -> int:
        """A wider chunk shares more of Python's time, and a narrower one stays in the cache."""
        cached = CACHED_ENTRIES // self.vector_entries // LANES * LANES
        return min(max(cached, FEWEST_AT_A_TIME), MOST_AT_A_TIME, self.widest(free_bytes))

    def seconds(self, members: int, prices: Prices) -> float:
        """Return the predicted time of the whole batch."""
        width = self.widest(prices.memory) if prices.is_gpu else self.cpu_width(math.inf)
        if not width:
            return math.inf
        return ITERATIONS * prices.seconds(
            traffic=members * self._traffic, launches=CALLS * math.ceil(members / width)
        )

    def pays_on_cpu(self, members: int, width: int, threads: int, plan: Plan) -> bool:
        """Threads take Python's time in turn. Ordinary solves run in processes, which do not."""
        chunks = max(math.ceil(members / width), 1)
        python, kernels = (
            chunks * PYTHON_SECONDS,
            NOMINAL.seconds(traffic=max(members, LANES) * self._traffic),
        )
        together = ITERATIONS * max(python, (python + kernels) / min(threads, chunks))
        in_turn = ITERATIONS * members * (SINGLE_PYTHON_SECONDS + plan.cost)
        return together < min(in_turn, WORKER_START + in_turn / threads)

    @property
    def _longest(self) -> int:
        """The entries of a member's longest array. A GPU's libraries count those of a chunk in 32 bits."""
        return max(self.vector_entries, 2 * self.factor_entries, self.matrix_entries)

    @property
    def _traffic(self) -> float:
        factor = PER_FLOP * self.flops + PER_PRODUCT * self.products + PER_FACTOR_ENTRY * self.factor_entries
        return factor + PER_MATRIX_ENTRY * self.matrix_entries + PER_VECTOR_ENTRY * self.vector_entries
