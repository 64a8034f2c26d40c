"""Times the numeric factorisation against SciPy's dgemm, on the same threads and in the same run."""

import argparse
import time
from pathlib import Path

import numpy as np
from harness.models import find_models, model_name
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_limits

import gpuipm

DGEMM_SIZE = 3000
BLAS_COOLDOWN = 0.5  # seconds that OpenBLAS's threads may keep spinning after a call


def dgemm_rate(threads: int) -> float:
    """The best of several runs, in flops a second."""
    a = np.asfortranarray(np.random.default_rng(0).random((DGEMM_SIZE, DGEMM_SIZE)))
    out, times = np.zeros_like(a), []
    with threadpool_limits(threads):
        for _ in range(4):
            start = time.perf_counter()
            dgemm(1.0, a, a, c=out, overwrite_c=True)
            times.append(time.perf_counter() - start)
    time.sleep(BLAS_COOLDOWN)
    return 2 * DGEMM_SIZE**3 / min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    peak = dgemm_rate(arguments.threads)
    print(f"dgemm: {peak / 1e9:.1f} Gflop/s on {arguments.threads} threads")
    print(f"{'model':32} {'flops':>8} {'Gflop/s':>8} {'of dgemm':>9} {'solves, GB/s':>13}")
    for path in find_models(arguments.models):
        stats = gpuipm.solve(gpuipm.read(path), threads=arguments.threads, device="cpu").stats
        # Only the flops that the exact pattern needs count, and the time includes forming the matrix.
        rate = stats.factor_flops * stats.factorizations / stats.seconds["factorisation"]
        # A solve reads each entry of the factor twice.
        bandwidth = 16 * stats.factor_nonzeros * stats.solves / stats.seconds["solves"]
        figures = f"{stats.factor_flops:8.1e} {rate / 1e9:8.1f} {rate / peak:9.0%} {bandwidth / 1e9:13.1f}"
        print(f"{model_name(path):32} {figures}", flush=True)


if __name__ == "__main__":
    main()
