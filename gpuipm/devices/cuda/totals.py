"""Room on the GPU for the totals of passes. kernels/cuda/passes.cu describes how they are combined."""

from types import ModuleType
from typing import Any

import numpy as np

from gpuipm.devices.cuda import sources
from gpuipm.support.arrays import DeviceArray, Floats

# Fixed, not taken from the GPU, so that sums are added in the same order on every one.
MOST_SWEEP_BLOCKS = 1024
PAGE = 4096  # totals in one allocation
_FLOAT = np.dtype(np.float64)


class Totals:
    """Hands out short vectors that lie side by side, so that one copy brings several to the host."""

    _pointer: Any  # to the page, as CuPy has it
    _used: int

    def __init__(self, xp: ModuleType) -> None:
        self._xp = xp
        most = max(found.sums + found.maxima for found in sources.program().passes.values())
        self.scratch = xp.empty(most * MOST_SWEEP_BLOCKS), xp.zeros(1, dtype="int32")
        self.none = xp.empty(0)
        self._turn_page(PAGE)

    def new(self, count: int) -> DeviceArray:
        if self._used + count > PAGE:
            self._turn_page(max(PAGE, count))
        pointer = self._pointer + 8 * self._used
        self._used += count
        return self._xp.ndarray((count,), _FLOAT, pointer)  # takes half the time of a slice

    def fetch(self, vectors: tuple[DeviceArray, ...]) -> Floats:
        """Return float64 vectors concatenated on the host. Any from elsewhere are copied to the page."""
        vectors = tuple(vector for vector in vectors if vector.size)
        places = [(vector.data.ptr - self._pointer.ptr) // 8 for vector in vectors]
        if self._used + sum(vector.size for vector in vectors) > PAGE:
            self._turn_page(PAGE + sum(vector.size for vector in vectors))
            places = [-1] * len(vectors)
        for k, vector in enumerate(vectors):
            if not 0 <= places[k] < self._used:
                places[k], self._used = self._used, self._used + vector.size
                self._page[places[k] : self._used] = vector
        low = min(places, default=self._used)
        values = self._page[low : self._used].get()
        parts = [values[place - low :][: vector.size] for place, vector in zip(places, vectors, strict=True)]
        return np.concatenate(parts) if parts else values

    def _turn_page(self, size: int) -> None:
        """Start on new memory. The old page lives for as long as any of its vectors does."""
        self._page, self._used = self._xp.empty(size), 0
        self._pointer = self._page.data
