"""What work costs on a device. The choice of a device, and of a Newton system, is made with these prices.

They come from a device's description, never from a timer. Those of a GPU are assumptions that have not been
measured; `gpuipm doctor --benchmark` tests them.
"""

import math
from dataclasses import dataclass, replace

# How a CPU's rates grow with its threads, as powers. Fronts near the leaves are small, and memory is shared.
FLOP_SCALING, MEMORY_SCALING, NOMINAL_THREADS = 0.75, 0.5, 2
LARGE_MODEL_SHARE = 0.5  # of the nominal memory rate, on a model whose vectors do not fit in the cache

# The shares of a GPU's peak rates that a sparse factorisation, and kernels with indirect reads, reach.
FLOP_SHARE, MEMORY_SHARE = 0.25, 0.35
GPU_START = 3.0  # seconds to import CuPy, make a context, load the libraries and compile CuPy's few kernels


@dataclass(frozen=True)
class Prices:
    """Rates are those that sparse work reaches, not peaks. Times are in seconds."""

    name: str  # "cpu" or "cuda:N"
    flop_rate: float  # float64 flops in a second
    memory_rate: float  # bytes in a second
    launch: float  # of one kernel, from Python
    setup: float  # of the host's work to lay out one entry of a matrix for the device
    wait: float = 0.0  # of bringing a number back to the host
    level: float = 0.0  # of one step in a chain of dependent steps, in a factorisation or a solve
    start: float = 0.0  # of opening the device
    memory: float = math.inf  # bytes of its own; the CPU has the host's
    link_rate: float = math.inf  # bytes in a second from the host
    factors_indefinite: bool = True
    card: str = ""  # a GPU's product name

    @property
    def is_gpu(self) -> bool:
        return self.name != "cpu"

    def seconds(self, flops: float = 0, traffic: float = 0, launches: float = 0, waits: float = 0) -> float:
        """Return the time of this work. `traffic` is in bytes."""
        arithmetic = flops / self.flop_rate + traffic / self.memory_rate
        return arithmetic + launches * self.launch + waits * self.wait


# Plans for the CPU are made with these, whatever the threads, so that a model always takes the same path.
NOMINAL = Prices("cpu", flop_rate=1e9 / 0.035, memory_rate=16e9, launch=4e-6, setup=3e-8)


def cpu_prices(threads: int) -> Prices:
    share = threads / NOMINAL_THREADS
    return replace(
        NOMINAL,
        flop_rate=NOMINAL.flop_rate * share**FLOP_SCALING,
        memory_rate=LARGE_MODEL_SHARE * NOMINAL.memory_rate * share**MEMORY_SCALING,
    )


def gpu_prices(name: str, card: str, peak_flops: float, peak_traffic: float, memory: float) -> Prices:
    """Return the prices of a GPU with cuDSS, from its peak float64 flops and bytes in a second."""
    return Prices(
        name,
        flop_rate=FLOP_SHARE * peak_flops,
        memory_rate=MEMORY_SHARE * peak_traffic,
        launch=1e-5,
        setup=2e-7,
        wait=3e-5,
        level=5e-6,
        start=GPU_START,
        memory=memory,
        link_rate=12e9,
        card=card,
    )


# No GPU is looked for unless one as fast as this would pay.
FASTEST_GPU = gpu_prices("cuda", "the fastest GPU", 40e12, 8e12, math.inf)
