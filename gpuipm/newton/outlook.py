"""What the Newton systems of a model will cost on a device. It is known before a factor is allocated."""

import math
from dataclasses import dataclass, replace

import scipy.sparse as sp

from gpuipm.devices import host
from gpuipm.devices.prices import NOMINAL, Prices, cpu_prices
from gpuipm.newton.direct import costs
from gpuipm.newton.direct.costs import Plan

# One step of conjugate gradients moves this many bytes for each entry of A, and for each row.
STEP_BYTES_PER_ENTRY, STEP_BYTES_PER_ROW, STEP_LAUNCHES = 16.8, 168.0, 4.4
PRECONDITIONER_LEVELS = 100  # dependent steps in one solve with a spanning tree or an incomplete factor
SOLVES_PER_FACTOR = 4
NETWORK_STEPS, GENERAL_STEPS = 50, 1000  # expected in one solve

# The loop's own passes, outside the Newton solves.
LOOP_BYTES_PER_COLUMN, LOOP_WAITS = 600.0, 9

SURELY_FITS = 2**24  # bytes; the host's free memory is not looked up for less
GPU_BYTES_PER_MATRIX_ENTRY, GPU_BYTES_PER_VECTOR_ENTRY = 34, 320
NEARLY_FULL = 0.5  # A factor this full goes to cuSOLVER's dense Cholesky, which is fast.
CSRCHOL_SLOWDOWN = 1.2  # against one core: its sparse Cholesky is reported to lose to a CPU.


@dataclass(frozen=True, eq=False)
class Outlook:
    A: sp.csc_array
    plan: Plan | None  # None if conjugate gradients are chosen whatever the device
    is_network: bool
    may_iterate: bool  # whether conjugate gradients take over from a factor that does not fit

    @property
    def factor_flops(self) -> float:
        return math.inf if self.plan is None else self.plan.ordering.flops

    def fits(self, prices: Prices) -> bool:
        """Whether there is a factor, and room for it. With cuDSS, the room may be on the host."""
        if self.plan is None or (prices.is_gpu and self._bytes_beside_factor > prices.memory):
            return False
        if prices.is_gpu and not self._bytes_on_host(prices):
            return True
        needed = 8 * self.plan.ordering.nonzeros
        return prices.factors_indefinite and (needed <= SURELY_FITS or needed <= host.free_memory())

    def needs_general_pcg(self, prices: Prices) -> bool:
        """Whether conjugate gradients are the last resort, on a model that is no network."""
        return self.may_iterate and not self.is_network and not self.fits(prices)

    def iteration_seconds(self, prices: Prices) -> float:
        """Infinite if the factor does not fit, unless conjugate gradients are all that any device has."""
        loop = prices.seconds(traffic=LOOP_BYTES_PER_COLUMN * self.A.shape[1], waits=LOOP_WAITS)
        if self.plan is None or not self.fits(prices):
            if self.plan is not None and (not self.may_iterate or (prices.is_gpu and self.fits(NOMINAL))):
                return math.inf
            steps = NETWORK_STEPS if self.is_network else GENERAL_STEPS
            return loop + SOLVES_PER_FACTOR * steps * step_seconds(self.A, prices)
        if not prices.factors_indefinite and not self._is_dense:
            return CSRCHOL_SLOWDOWN * self.iteration_seconds(cpu_prices(1))
        # What is kept on the host crosses the link in the factorisation, and twice in each solve.
        crossings = (1 + 2 * costs.SOLVES_PER_ITERATION) * self._bytes_on_host(prices)
        return loop + replace(self.plan, prices=prices).cost + crossings / prices.link_rate

    def seconds(self, prices: Prices) -> float:
        """Of a typical solve from here on, without the device's start."""
        entries = self.A.nnz + (0 if self.plan is None else self.plan.formulation.pattern.nnz)
        return prices.setup * entries + costs.ITERATIONS * self.iteration_seconds(prices)

    @property
    def _is_dense(self) -> bool:
        assert self.plan is not None
        size, kept = self.plan.formulation.pattern.shape[0], len(self.plan.formulation.kept)
        return not kept and NEARLY_FULL * size**2 <= 2 * self.plan.ordering.nonzeros

    @property
    def _bytes_beside_factor(self) -> float:
        assert self.plan is not None
        entries = self.plan.formulation.pattern.nnz + self.A.nnz
        return GPU_BYTES_PER_MATRIX_ENTRY * entries + GPU_BYTES_PER_VECTOR_ENTRY * sum(self.A.shape)

    def _bytes_on_host(self, prices: Prices) -> float:
        """The part of the factor that a GPU has no room for."""
        assert self.plan is not None
        return max(8 * self.plan.ordering.nonzeros + self._bytes_beside_factor - prices.memory, 0.0)


def step_seconds(A: sp.csc_array, prices: Prices) -> float:
    """Of one step of conjugate gradients."""
    traffic = STEP_BYTES_PER_ENTRY * A.nnz + STEP_BYTES_PER_ROW * A.shape[0]
    return prices.seconds(traffic=traffic, launches=STEP_LAUNCHES) + PRECONDITIONER_LEVELS * prices.level
