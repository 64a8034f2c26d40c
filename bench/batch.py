"""`solve_batch` against loops of highspy and against separate solves, on scenarios of one model.

    python bench/batch.py small [--threads N] [--cpu-time]
    python bench/batch.py sparse [--threads N] [--cpu-time] [--members 200] [--growth 10] [--hours 300]

`small` has 2,000 dense members of 10 by 20, and 500 of 50 by 100. One highspy loop builds each model, and the
other changes the costs and bounds of one model and keeps its basis. `sparse` has scenarios of the dispatch
example, against `solve_many` on worker processes with no batching, and then with ten times the members.
The exit code is 0 if every answer passes the checks of `harness/checks.py` and agrees with the peer's.
"""

import argparse
import copy
import runpy
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from harness import checks
from harness.memory import PeakMemory
from harness.solvers import Answer

import gpuipm
from gpuipm.batch.many import solve_each
from gpuipm.options import usable_cpus

DISPATCH = Path(__file__).parents[1] / "examples" / "dispatch.py"
Vectors = dict[str, np.ndarray]


def dense_scenarios(count: int, m: int, n: int) -> tuple[gpuipm.Problem, Vectors]:
    """Half of the rows are equalities. Each member has its own costs, right-hand sides and upper bounds."""
    rng = np.random.default_rng(0)
    A, inside = rng.normal(size=(m, n)), rng.uniform(0.1, 1, (count, n))
    activities, is_equality = inside @ A.T, np.arange(m) < m // 2
    vectors = {
        "c": rng.normal(size=(count, n)),
        "row_lower": np.where(is_equality, activities, -np.inf),
        "row_upper": np.where(is_equality, activities, activities + rng.random((count, m))),
        "upper": inside + rng.uniform(0.5, 2, (count, n)),
    }
    return gpuipm.Problem(A=A, **{name: rows[0] for name, rows in vectors.items()}), vectors


def dispatch_scenarios(count: int, hours: int) -> tuple[gpuipm.Problem, Vectors]:
    """Each member has its own costs and demands."""
    problem, rng = runpy.run_path(str(DISPATCH))["build"](hours), np.random.default_rng(0)
    m, n = problem.A.shape
    factors = np.where(problem.row_lower == problem.row_upper, rng.uniform(0.9, 1.1, (count, m)), 1.0)
    costs = problem.c * rng.uniform(0.8, 1.2, (count, n))
    return problem, {
        "c": costs,
        "row_lower": problem.row_lower * factors,
        "row_upper": problem.row_upper * factors,
    }


def as_problems(problem: gpuipm.Problem, vectors: Vectors) -> list[gpuipm.Problem]:
    problems = [copy.copy(problem) for _ in vectors["c"]]
    for name, rows in vectors.items():
        for member, row in zip(problems, rows, strict=True):
            setattr(member, name, row)
    return problems


def highs_loop(problems: list[gpuipm.Problem], builds_each: bool) -> list[float]:
    highs, A, objectives = highspy.Highs(), problems[0].A, []
    highs.setOptionValue("output_flag", False)
    rows, columns = (np.arange(size, dtype=np.int32) for size in A.shape)
    continuous = np.zeros(len(columns), dtype=np.int32)
    for p in problems:
        if builds_each or not objectives:
            vectors = p.c, p.lower, p.upper, p.row_lower, p.row_upper
            highs.passModel(
                len(columns), len(rows), A.nnz, 1, 1, 0.0, *vectors, A.indptr, A.indices, A.data, continuous
            )
        else:
            highs.changeColsCost(len(columns), columns, p.c)
            highs.changeColsBounds(len(columns), columns, p.lower, p.upper)
            highs.changeRowsBounds(len(rows), rows, p.row_lower, p.row_upper)
        highs.run()
        objectives.append(float(p.c @ highs.getSolution().col_value))
    return objectives


def is_right(problems: list[gpuipm.Problem], batch: gpuipm.BatchResult, expected: Any = None) -> bool:
    answers = (Answer(status, 0, x, y) for status, x, y in zip(batch.status, batch.x, batch.y, strict=True))
    proven = all(checks.examine(*pair).proven for pair in zip(problems, answers, strict=True))
    return proven and (expected is None or all(map(checks.agrees, batch.objective, expected)))


def timed(
    clock: Callable[[], float], work: Callable[..., Any], *arguments: Any, **keywords: Any
) -> tuple[float, Any]:
    started = clock()
    outcome = work(*arguments, **keywords)
    return clock() - started, outcome


def report(label: str, seconds: float, count: int, batch_seconds: float) -> None:
    print(
        f"  {label:32} {1e3 * seconds / count:8.3f} ms a member {seconds / batch_seconds:7.2f} times as long"
    )


def small(arguments: argparse.Namespace, clock: Callable[[], float]) -> bool:
    right = True
    for count, m, n in ((2000, 10, 20), (500, 50, 100)):
        problem, vectors = dense_scenarios(count, m, n)
        problems = as_problems(problem, vectors)
        print(f"{count} members of {m} by {n}")
        seconds, batch = timed(clock, gpuipm.solve_batch, problem, **vectors, threads=arguments.threads)
        report("solve_batch", seconds, count, seconds)
        for label, builds_each in (
            ("highspy, building each model", True),
            ("highspy, changing one model", False),
        ):
            peer, expected = timed(clock, highs_loop, problems, builds_each)
            report(label, peer, count, seconds)
            right &= is_right(problems, batch, expected)
    return right


def sparse(arguments: argparse.Namespace, clock: Callable[[], float]) -> bool:
    right, threads = True, arguments.threads
    for count in (arguments.members, arguments.growth * arguments.members):
        problem, vectors = dispatch_scenarios(count, arguments.hours)
        problems, expected = as_problems(problem, vectors), None
        print(f"{count} members of {problem}")
        memory = PeakMemory()
        seconds, batch = timed(clock, gpuipm.solve_batch, problem, **vectors, threads=threads)
        report("solve_batch", seconds, count, seconds)
        print(f"  {'its peak memory':32} {(memory.added_bytes() or np.nan) / 2**20:8.0f} MiB")
        if count == arguments.members:
            dict(solve_each(problems[: 4 * threads], None, {}, threads))  # starts the workers
            peer, results = timed(clock, dict, solve_each(problems, None, {}, threads))
            report("separate solves", peer, count, seconds)
            expected = [results[index].objective for index in range(count)]
        right &= is_right(problems, batch, expected)
    return right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["small", "sparse"])
    parser.add_argument("--threads", type=int, default=usable_cpus())
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine, with --threads 1")
    parser.add_argument("--members", type=int, default=200)
    parser.add_argument("--growth", type=int, default=10, help="of the members, in the second batch")
    parser.add_argument("--hours", type=int, default=300, help="each adds 10 rows and 21 columns")
    arguments = parser.parse_args()
    problem, vectors = dense_scenarios(16, 4, 8)
    gpuipm.solve_batch(problem, **vectors)  # These two load the libraries.
    highs_loop([problem], True)
    part = small if arguments.part == "small" else sparse
    right = part(arguments, time.process_time if arguments.cpu_time else time.perf_counter)
    print("Every answer passes the checks." if right else "An answer is WRONG.")
    return int(not right)


if __name__ == "__main__":
    sys.exit(main())
