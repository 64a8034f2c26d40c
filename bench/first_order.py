"""PDHG: the memory rate of a step, and default solves of models whose factor cannot fit."""

import argparse
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from harness.arguments import count
from harness.memory import PeakMemory
from harness.models import find_models, model_name, read_quietly

import gpuipm
from gpuipm.options import usable_cpus

COLUMN_LENGTH = 10
TRIAD_LENGTH = 20_000_000  # of each thread's vectors, which is far more than a cache holds


def covering_model(nonzeros: int) -> gpuipm.Problem:
    """Cover demands at least cost. Each column meets random rows, so the factor is nearly full."""
    random, columns = np.random.default_rng(nonzeros), nonzeros // COLUMN_LENGTH
    rows = columns // 2
    entries = random.uniform(0.5, 2.0, nonzeros), random.integers(rows, size=nonzeros, dtype=np.int32)
    A = sp.csc_array((*entries, np.arange(0, nonzeros + 1, COLUMN_LENGTH)), (rows, columns))
    demands = A @ random.uniform(0.0, 0.6, columns)
    return gpuipm.Problem(c=random.uniform(1, 10, columns), A=A, row_lower=demands, row_upper=None, upper=1)


def memory_rate(threads: int) -> float:
    """The bytes in a second of x += y on each thread, counting two reads and a write."""
    pairs = [(np.ones(TRIAD_LENGTH), np.ones(TRIAD_LENGTH)) for _ in range(threads)]
    seconds = []
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(10):
            start = time.perf_counter()
            list(pool.map(lambda pair: np.add(*pair, out=pair[0]), pairs))
            seconds.append(time.perf_counter() - start)
    return 24 * TRIAD_LENGTH * threads / min(seconds)


def step_rate(problem: gpuipm.Problem, threads: int, steps: int) -> tuple[float, float]:
    """The seconds of a step with its share of the checks, and the least bytes that it must move."""
    result = gpuipm.solve(
        problem, method="pdhg", presolve=False, max_iter=steps, threads=threads, device="cpu", tol=1e-12
    )
    first, last, (rows, columns) = result.history[0], result.history[-1], problem.A.shape
    value_bytes = 4 if np.array_equal(problem.A.data, problem.A.data.astype(np.float32)) else 8
    # Each product reads the entries and one vector, and writes another. The passes touch 9 and 7 vectors.
    traffic = 2 * (value_bytes + 4) * problem.A.nnz + 8 * (11 * columns + 9 * rows)
    return (last.seconds - first.seconds) / max(last.iteration, 1), traffic


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="*", help="files whose steps are timed")
    parser.add_argument(
        "--nonzeros", type=count, nargs="*", default=[], help="sizes of generated models to solve"
    )
    parser.add_argument("--steps", type=count, default=640, help="that are timed (640)")
    parser.add_argument("--tol", type=float, default=1e-4, help="for the generated models (1e-4)")
    parser.add_argument("--threads", type=count, default=usable_cpus())
    arguments, failures = parser.parse_args(), 0
    if arguments.models:
        rate = memory_rate(arguments.threads)
        print(f"memory rate on {arguments.threads} threads: {rate / 1e9:.1f} GB/s")
        for path in find_models(arguments.models):
            problem = read_quietly(path)
            seconds, traffic = step_rate(problem, arguments.threads, arguments.steps)
            print(
                f"{model_name(path):28} {problem.A.nnz:11,} nonzeros {1e3 * seconds:7.3f} ms a step "
                f"{traffic / seconds / 1e9:6.1f} GB/s {traffic / seconds / rate:5.0%} of the memory rate"
            )
    for nonzeros in arguments.nonzeros:
        problem, peak = covering_model(nonzeros), PeakMemory()
        result = gpuipm.solve(problem, tol=arguments.tol, threads=arguments.threads)
        added, stats = peak.added_bytes() or 0, result.stats
        failures += result.status != "optimal"
        print(
            f"{nonzeros:11,} nonzeros: {result.status} in {sum(stats.seconds.values()):.1f} s, "
            f"{added / nonzeros:.0f} bytes a nonzero, {stats.pdhg_iterations:,} steps "
            f"({stats.method}: {stats.method_reason})"
        )
        print("   ", ", ".join(f"{phase} {seconds:.1f} s" for phase, seconds in stats.seconds.items()))
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
