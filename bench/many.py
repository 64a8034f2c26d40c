"""`solve_many` against a one-thread loop, on scenarios of the dispatch example.

    python bench/many.py [--scenarios 200] [--hours 24]

Each scenario has its own matrix, so they go to worker processes; `batch.py` measures those that share one.
The first call pays for starting the workers, and the second finds them waiting. The exit code is 0 if both
give the loop's answers.
"""

import argparse
import copy
import runpy
import sys
import time
from pathlib import Path

import numpy as np

import gpuipm
from gpuipm.options import usable_cpus

DISPATCH = Path(__file__).parents[1] / "examples" / "dispatch.py"


def scenarios(count: int, hours: int) -> list[gpuipm.Problem]:
    base, rng = runpy.run_path(str(DISPATCH))["build"](hours), np.random.default_rng(0)
    problems = [copy.copy(base) for _ in range(count)]
    for problem in problems:
        problem.A = base.A * rng.uniform(0.99, 1.01)
        problem.c = base.c * rng.uniform(0.8, 1.2, len(base.c))
    return problems


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenarios", type=int, default=200)
    parser.add_argument("--hours", type=int, default=24, help="each adds 10 rows and 21 columns")
    arguments = parser.parse_args()
    problems = scenarios(arguments.scenarios, arguments.hours)
    print(f"{len(problems)} of {problems[0]} on {usable_cpus()} CPUs")

    gpuipm.solve(problems[0], threads=1)  # loads the libraries
    started = time.perf_counter()
    expected = [gpuipm.solve(problem, threads=1).objective for problem in problems]
    loop = time.perf_counter() - started
    print(f"{'one-thread loop':20} {loop:7.2f} s")
    agree = True
    for label in ("solve_many, first", "solve_many, again"):
        started = time.perf_counter()
        results = gpuipm.solve_many(problems)
        seconds = time.perf_counter() - started
        print(f"{label:20} {seconds:7.2f} s {loop / seconds:5.2f} times as fast")
        agree &= np.allclose([result.objective for result in results], expected, rtol=1e-7)
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
