"""The iterations of a Solver after a random change of its model, over those of a cold solve.

python bench/warm_start.py PATH... It counts iterations, so a busy machine does not matter.
"""

import argparse
import statistics
import sys
from pathlib import Path

import numpy as np
from harness.models import find_models, model_name, read_quietly

import gpuipm

CHANGES = [("costs", 0.01), ("costs", 0.1), ("right-hand side", 0.01), ("right-hand side", 0.1)]
GOAL = 0.6  # for the first change


def changed(problem: gpuipm.Problem, part: str, share: float, rng: np.random.Generator) -> dict:
    """Each cost, or both bounds of each row, times a factor within `share` of 1."""
    if part == "costs":
        return {"c": problem.c * rng.uniform(1 - share, 1 + share, len(problem.c))}
    factors = rng.uniform(1 - share, 1 + share, problem.A.shape[0])
    return {"row_lower": problem.row_lower * factors, "row_upper": problem.row_upper * factors}


def agree(warm: gpuipm.Result, cold: gpuipm.Result) -> bool:
    close = abs(warm.objective - cold.objective) <= 1e-6 * (1 + abs(cold.objective))
    return warm.status == cold.status and (close or cold.status != "optimal")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", help="files, folders and .txt lists")
    parser.add_argument("--most-rows", type=int, default=700, help="larger models are left out")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()

    ratios, disagreements = {change: [] for change in CHANGES}, 0
    for path in find_models(arguments.models):
        problem = read_quietly(path)
        if problem.A.shape[0] > arguments.most_rows:
            continue
        first, cells = gpuipm.solve(problem, threads=arguments.threads), []
        for change in CHANGES:
            with gpuipm.Solver(problem, threads=arguments.threads) as solver:
                solver.update(**changed(problem, *change, np.random.default_rng(arguments.seed)))
                warm, cold = solver.solve(warm_start=first), solver.solve(warm_start=False)
            disagreements += not agree(warm, cold)
            if cold.status == "optimal" and cold.iterations:
                ratios[change].append(max(warm.iterations, 1) / cold.iterations)
            verdict = cold.status if agree(warm, cold) else "DISAGREE"
            cells.append(f"{warm.iterations:3}/{cold.iterations:<3} {verdict:10}")
        print(f"{model_name(path):24}", *cells, flush=True)

    means = {change: statistics.geometric_mean(found) for change, found in ratios.items() if found}
    for (part, share), mean in means.items():
        models = f"{len(ratios[part, share])} models with an optimum"
        print(f"{part} by {share:.0%}: {mean:.2f} of the cold iterations, over {models}")
    print(f"{disagreements} warm solves disagree with the cold one")
    return int(disagreements > 0 or means.get(CHANGES[0], np.inf) > GOAL)


if __name__ == "__main__":
    sys.exit(main())
