"""Times the factorisation against SciPy's dgemm, and its solves against memory, on the same threads."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness.models import find_models, model_name
from scipy.linalg.blas import dgemm, dgemv
from threadpoolctl import threadpool_limits

import gpuipm

DGEMM_SIZE, DGEMV_SIZE = 3000, 10_000  # the second matrix is far larger than any cache
BLAS_COOLDOWN = 0.5  # seconds that OpenBLAS's threads may keep spinning after a call


def best_seconds(work: Callable[[], object], threads: int) -> float:
    times = []
    with threadpool_limits(threads):
        for _ in range(4):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    time.sleep(BLAS_COOLDOWN)
    return min(times)


def flop_rate(threads: int) -> float:
    a = np.asfortranarray(np.random.default_rng(0).random((DGEMM_SIZE, DGEMM_SIZE)))
    out = np.zeros_like(a)
    return 2 * DGEMM_SIZE**3 / best_seconds(lambda: dgemm(1.0, a, a, c=out, overwrite_c=True), threads)


def memory_rate(threads: int) -> float:
    """Bytes read in a second."""
    a, x = np.ones((DGEMV_SIZE, DGEMV_SIZE), order="F"), np.ones(DGEMV_SIZE)
    return a.nbytes / best_seconds(lambda: dgemv(1.0, a, x, trans=1), threads)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    peak, memory = flop_rate(arguments.threads), memory_rate(arguments.threads)
    print(f"{arguments.threads} threads: dgemm {peak / 1e9:.1f} Gflop/s, memory {memory / 1e9:.1f} GB/s")
    print(f"{'model':32} {'flops':>8} {'Gflop/s':>8} {'of dgemm':>9} {'solves, GB/s':>13} {'of memory':>10}")
    for path in find_models(arguments.models):
        stats = gpuipm.solve(gpuipm.read(path), threads=arguments.threads, device="cpu").stats
        # Only the flops that the exact pattern needs count, and the time includes forming the matrix.
        rate = stats.factor_flops * stats.factorizations / stats.seconds["factorisation"]
        # A solve reads each entry of the factor twice.
        bandwidth = 16 * stats.factor_nonzeros * stats.solves / stats.seconds["solves"]
        figures = f"{stats.factor_flops:8.1e} {rate / 1e9:8.1f} {rate / peak:9.0%} {bandwidth / 1e9:13.1f}"
        print(f"{model_name(path):32} {figures} {bandwidth / memory:10.0%}", flush=True)


if __name__ == "__main__":
    main()
