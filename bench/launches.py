"""What the host does for a GPU: launches and waits in an iteration, kernels to compile, and Python's time.

    python bench/launches.py MODELS... [--library cuDSS] [--iterations 12]

It needs no GPU, but a checkout with the extra test-cuda: the counts come from the tests' simulated GPU.
A launch is a kernel, a copy or a graph. The library's factorisations and solves are counted apart, as it
does not say how many kernels they take. The figures are medians over the iterations.

Python's time is that of gpuipm's code around a launch, without the launch itself. The kernels of the last
solve are launched again with real CuPy arrays, on a device that runs nothing.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cupy
import numpy as np
import scipy.sparse as sp
from harness.models import find_models, model_name, read_quietly
from harness.report import print_table

import gpuipm
from gpuipm.devices.cuda import sources
from gpuipm.devices.cuda.device import CudaDevice

sys.path.append(str(Path(__file__).parents[1]))
from tests.simulated_gpu import cupy as simulated_cupy
from tests.simulated_gpu.fixtures import install_machine

SIZE = 100_000
BEFORE_LIBRARY = "into_pivot_order", "form_entries", "pick_entries"  # one of these goes before each call


def count(path: Path, library: str, iterations: int) -> tuple[list[float], Counter[str]]:
    """Return the figures of a model, and how often each kernel ran."""
    machine, readings = install_machine(1, library), []

    def read_counters(_: object) -> None:
        calls = sum(machine.calls[name] for name in BEFORE_LIBRARY)
        readings.append((machine.launches, calls, machine.waits))

    options = {"device": "cuda", "fallback": False, "threads": 1, "max_iter": iterations}
    gpuipm.solve(read_quietly(path), callback=read_counters, **options)
    return [*np.median(np.diff(readings, axis=0), axis=0), len(machine.cupy_kernels)], machine.calls


def without_memory(size: int, dtype: Any = float) -> Any:
    """A real CuPy array needs no driver if its memory is only an address."""
    memory = cupy.cuda.UnownedMemory(2**20, 8 * size, None, 0)
    return cupy.ndarray((size,), dtype, cupy.cuda.MemoryPointer(memory, 0))


def microseconds(call: Callable[[], object]) -> float:
    def once() -> float:
        started = time.thread_time()
        for _ in range(500):
            call()
        return (time.thread_time() - started) / 500

    return 1e6 * min(once() for _ in range(20))


def time_python(calls: Counter[str]) -> None:
    install_machine(1, "cuSOLVER")
    simulated_cupy.RawModule.get_function = lambda *_: slice  # It takes three arguments, and does nothing.
    simulated_cupy.ndarray, simulated_cupy.empty, simulated_cupy.zeros = cupy.ndarray, *[without_memory] * 2
    simulated_cupy.asarray = lambda host, order: without_memory(host.size, host.dtype)
    device, x, program = CudaDevice("cuda"), without_memory(SIZE), sources.program()
    A = device.matrix(sp.eye_array(SIZE, format="csc"))
    samples = {"Index": 9, "double": 0.5, "double*": x, "int*": without_memory(SIZE, "int32")}
    starts = {"pass": device.sweep, "product": partial(A.times_then, x, x)}
    times = {}
    for kernel in calls.keys() & program.kernels.keys():
        kind, _, name = kernel.partition("_")
        parameters = program.passes[name].parameters if kind in starts else program.kernels[kernel]
        given = [samples[parameter.type.removeprefix("const ")] for parameter in parameters]
        start = partial(starts[kind], name) if kind in starts else partial(device.launch, kernel)
        times[kernel] = microseconds(partial(start, *([] if kind == "product" else [SIZE]), *given))
    mean = np.average(list(times.values()), weights=[calls[kernel] for kernel in times])
    least, most = min(times.values()), max(times.values())
    print(f"Python for each launch: {mean:.1f} microseconds on average, from {least:.1f} to {most:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="+", type=Path, help="files, folders or lists; small ones")
    parser.add_argument("--library", choices=["cuDSS", "cuSOLVER"], default="cuDSS")
    parser.add_argument("--iterations", type=int, default=12, help="of each model (12)")
    arguments = parser.parse_args()
    counts, calls = {}, Counter[str]()
    for path in find_models(arguments.models):
        counts[model_name(path)], calls = count(path, arguments.library, arguments.iterations)
    counts["median"] = list(np.median(list(counts.values()), axis=0))
    rows = [[name, *(f"{figure:g}" for figure in figures)] for name, figures in counts.items()]
    print_table(["model", "launches", "library calls", "waits", "CuPy's kernels in the solve"], rows)
    time_python(calls)


if __name__ == "__main__":
    main()
