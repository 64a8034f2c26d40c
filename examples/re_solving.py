"""What if the costs of the dispatch model change? One Solver answers again and again."""

import numpy as np
from dispatch import build

import gpuipm


def main() -> None:
    problem, rng = build(168), np.random.default_rng(0)
    with gpuipm.Solver(problem) as solver:
        result = solver.solve()
        print(f"As given:   cost {result.objective:13,.0f} in {result.iterations} iterations")
        for scenario in range(1, 6):
            solver.update(c=problem.c * rng.uniform(0.99, 1.01, len(problem.c)))
            result = solver.solve()
            print(f"Scenario {scenario}: cost {result.objective:13,.0f} in {result.iterations} iterations")


if __name__ == "__main__":
    main()
