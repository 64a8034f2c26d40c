"""The iterations of a Solver after a random change of its model, over those of a cold solve.

python bench/warm_start.py PATH... It counts iterations, so a busy machine does not matter.
With --crossover, a Solver has a basis, and the ratios are of CPU time.
"""

import argparse
import math
import statistics
import sys
import time
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from harness.models import find_models, model_name, read_quietly

from gpuipm import Problem, Result, Solver

GOAL = 0.6  # for the changes of 1% in the costs and in the size
GROWTH = 0.01  # the share of rows or columns that is added
DEPTH = 0.05  # by how much a cut is violated, or a new column is cheaper

Random = np.random.Generator
# A change gives the first model, and a function that changes its Solver, given the first optimum.
Change = Callable[[Problem, Random], tuple[Problem, Callable[[Solver, Result], None]]]


def new_costs(p: Problem, rng: Random, share: float):
    return p, lambda solver, _: solver.update(c=p.c * rng.uniform(1 - share, 1 + share, len(p.c)))


def new_sides(p: Problem, rng: Random, share: float):
    factors = rng.uniform(1 - share, 1 + share, p.A.shape[0])
    return p, lambda solver, _: solver.update(
        row_lower=p.row_lower * factors, row_upper=p.row_upper * factors
    )


def own_rows(p: Problem, rng: Random):
    """Some of the model's rows are left out at first."""
    late = some(np.ones(p.A.shape[0], bool), rng)
    first = part_of(p, ~late, np.ones(len(p.c), bool))
    return first, lambda solver, _: solver.add_rows(p.A[late], p.row_lower[late], p.row_upper[late])


def own_columns(p: Problem, rng: Random):
    """Some of the columns that may be 0 are left out at first."""
    late = some((p.lower <= 0) & (p.upper >= 0), rng)
    first = part_of(p, np.ones(p.A.shape[0], bool), ~late)
    return first, lambda solver, _: solver.add_columns(p.c[late], p.A[:, late], p.lower[late], p.upper[late])


def cuts(p: Problem, rng: Random):
    """Each new row cuts off the optimum: it lowers the sum of five variables that are above their bounds."""

    def add(solver: Solver, first: Result) -> None:
        floor = np.where(np.isfinite(p.lower), p.lower, first.x - np.abs(first.x))
        rows = sums(first.x - floor, math.ceil(GROWTH * p.A.shape[0]), 5, rng)
        solver.add_rows(rows, None, rows @ (first.x - DEPTH * (first.x - floor)))

    return p, add


def priced_columns(p: Problem, rng: Random):
    """Each new column improves the optimum: it does the work of two that are in use, for less."""

    def add(solver: Solver, first: Result) -> None:
        mix = sums(first.x * (p.lower == 0), math.ceil(GROWTH * len(p.c)), 2, rng)
        saving = DEPTH * (mix @ (np.abs(p.c) + abs(p.A).T @ np.abs(first.y)))
        costs = mix @ p.c + (saving if p.maximize else -saving)
        solver.add_columns(costs, p.A @ mix.T, upper=mix @ np.abs(first.x))

    return p, add


CHANGES: dict[str, dict[str, Change]] = {
    "data": {
        f"{name} by {share:.0%}": partial(change, share=share)
        for name, change in (("costs", new_costs), ("right-hand side", new_sides))
        for share in (0.01, 0.1)
    },
    "size": {
        "own rows": own_rows,
        "own columns": own_columns,
        "cuts": cuts,
        "priced columns": priced_columns,
    },
}


def some(allowed: np.ndarray, rng: Random) -> np.ndarray:
    chosen = np.zeros(len(allowed), bool)
    chosen[rng.permutation(np.flatnonzero(allowed))[: math.ceil(GROWTH * len(allowed))]] = True
    return chosen


def sums(sizes: np.ndarray, count: int, terms: int, rng: Random) -> sp.csr_array:
    """Each row adds up random columns, of those whose size is not noise."""
    columns = rng.choice(np.flatnonzero(sizes >= min(1e-4, sizes.max())), count * terms)
    return sp.csr_array(
        (np.ones(count * terms), (np.arange(count).repeat(terms), columns)), (count, len(sizes))
    )


def part_of(p: Problem, rows: np.ndarray, columns: np.ndarray) -> Problem:
    by_row = {name: getattr(p, name)[rows] for name in ("row_lower", "row_upper")}
    by_column = {name: getattr(p, name)[columns] for name in ("c", "lower", "upper")}
    Q = None if p.Q is None else p.Q[columns][:, columns]
    return Problem(A=p.A[rows][:, columns], Q=Q, offset=p.offset, maximize=p.maximize, **by_row, **by_column)


def agree(warm: Result, cold: Result) -> bool:
    close = abs(warm.objective - cold.objective) <= 1e-6 * (1 + abs(cold.objective))
    return warm.status == cold.status and (close or cold.status != "optimal")


def compare(problem: Problem, change: Change, arguments: argparse.Namespace) -> tuple[float, str]:
    """The warm solve's cost over the cold one's, or NaN if a model has no optimum, and the table's cell."""
    model, apply = change(problem, np.random.default_rng(arguments.seed))
    with Solver(model, threads=arguments.threads, crossover=arguments.crossover) as solver:
        if (first := solver.solve()).status != "optimal":
            return math.nan, "no start"
        apply(solver, first)
        start = time.process_time()
        warm = solver.solve(warm_start=first.x if arguments.only_x else True)
        middle = time.process_time()
        cold = solver.solve(warm_start=False)
        costs = 1000 * (middle - start), 1000 * (time.process_time() - middle)
    if not arguments.crossover:
        costs = max(warm.iterations, 1), cold.iterations
    cell = f"{costs[0]:3.0f}/{costs[1]:<3.0f} {cold.status if agree(warm, cold) else 'DISAGREE'}"
    return costs[0] / costs[1] if cold.status == "optimal" and costs[1] else math.nan, cell


def summary(ratios: list[float]) -> str:
    return f"{statistics.geometric_mean(ratios):.2f} over {len(ratios)}" if ratios else "none"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", help="files, folders and .txt lists")
    parser.add_argument("--change", choices=list(CHANGES), default="data", help="what changes (data)")
    parser.add_argument("--only-x", action="store_true", help="start from x, with no duals")
    parser.add_argument("--crossover", action="store_true", help="solve to a basis")
    parser.add_argument("--most-rows", type=int, default=700, help="larger models are left out")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()

    changes, disagreements = CHANGES[arguments.change], 0
    ratios: dict[str, dict[str, float]] = {name: {} for name in changes}
    for path in find_models(arguments.models):
        problem, model = read_quietly(path), model_name(path)
        if problem.A.shape[0] > arguments.most_rows:
            continue
        outcomes = {name: compare(problem, change, arguments) for name, change in changes.items()}
        for name, (ratio, cell) in outcomes.items():
            disagreements += "DISAGREE" in cell
            ratios[name] |= {} if math.isnan(ratio) else {model: ratio}
        print(f"{model:24}", *(f"{cell:18}" for _, cell in outcomes.values()), flush=True)

    print(f"Warm over cold {'CPU time' if arguments.crossover else 'iterations'}, on models with an optimum:")
    is_short = False
    for name, found in ratios.items():
        held_out = [ratio for model, ratio in found.items() if zlib.crc32(model.encode()) % 3 == 0]
        print(f"{name}: {summary(list(found.values()))}; held out: {summary(held_out)}")
        if not arguments.only_x and (arguments.change == "size" or name == "costs by 1%"):
            is_short |= not found or statistics.geometric_mean(found.values()) > GOAL
    print(f"{disagreements} warm solves disagree with the cold one")
    return int(disagreements > 0 or is_short)


if __name__ == "__main__":
    sys.exit(main())
