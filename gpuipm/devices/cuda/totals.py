"""Room on the GPU for the totals of passes. kernels/cuda/passes.cu describes how they are combined."""

import numpy as np

from gpuipm.devices.cuda import sources
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.support.arrays import DeviceArray, Floats

# Fixed, not taken from the GPU, so that sums are added in the same order on every one.
MOST_SWEEP_BLOCKS = 1024
PAGE = 4096  # totals in one allocation


class Totals:
    """Hands out short vectors that lie side by side, so that one copy brings several to the host."""

    def __init__(self, gpu: Gpu) -> None:
        self._xp = xp = gpu.xp
        most = max(found.sums + found.maxima for found in sources.program().passes.values())
        self.scratch = xp.empty(most * MOST_SWEEP_BLOCKS), xp.zeros(1, dtype="int32")
        self.none = xp.empty(0)
        self._turn_page(PAGE)

    def new(self, count: int) -> DeviceArray:
        if self._used + count > PAGE:
            self._turn_page(max(PAGE, count))
        first = self._used
        self._used += count
        return self._page[first : self._used]

    def fetch(self, vectors: tuple[DeviceArray, ...]) -> Floats:
        """Return float64 vectors concatenated on the host. Those from elsewhere are first copied together."""
        spans = [((vector.data.ptr - self._address) // 8, vector.size) for vector in vectors if vector.size]
        if spans and all(0 <= first < self._used for first, _ in spans):
            low, high = min(spans)[0], max(first + size for first, size in spans)
            values = self._page[low:high].get()
            return np.concatenate([values[first - low : first - low + size] for first, size in spans])
        joined, first = self._xp.empty(sum(size for _, size in spans)), 0
        for vector in vectors:
            joined[first : first + vector.size] = vector
            first += vector.size
        return joined.get()

    def _turn_page(self, size: int) -> None:
        """Start on new memory. The old page lives for as long as any of its vectors does."""
        self._page, self._used = self._xp.empty(size), 0
        self._address = self._page.data.ptr
