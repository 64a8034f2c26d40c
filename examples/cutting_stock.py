"""Cut the ordered widths from as few rolls as possible, by column generation.

There are too many ways to cut a roll to list them. So the LP starts with a few patterns, and its duals say
which pattern to add next.
"""

import numpy as np

import gpuipm

ROLL = 250
WIDTHS = np.array([23, 31, 37, 42, 55, 61, 74, 88, 97, 113])
ORDERS = np.array([140, 95, 120, 80, 66, 105, 48, 72, 30, 41])


def most_valuable_pattern(prices: np.ndarray) -> np.ndarray:
    """The number of pieces of each width that fit on one roll and are worth the most: a knapsack problem."""
    pieces = np.eye(len(WIDTHS))
    best = [np.zeros(len(WIDTHS))]  # for each length from 0
    for length in range(1, ROLL + 1):
        longer = [best[length - width] + pieces[k] for k, width in enumerate(WIDTHS) if width <= length]
        best.append(max([best[-1], *longer], key=prices.dot))
    return best[ROLL]


def generate_patterns() -> tuple[np.ndarray, gpuipm.Result]:
    """The patterns, one to a column, and the LP's optimum. Its x is the number of rolls cut by each."""
    one_width_each = gpuipm.Problem(c=1, A=np.diag(ROLL // WIDTHS), row_lower=ORDERS, row_upper=None)
    with gpuipm.Solver(one_width_each, crossover=True) as solver:  # With a basis, a re-solve is a few pivots.
        while True:
            result = solver.solve()
            print(f"{len(result.x):3} patterns: {result.objective:.3f} rolls")
            pattern = most_valuable_pattern(result.y)
            if pattern @ result.y <= 1 + 1e-7:  # No pattern is worth more than the roll that it takes.
                return solver.problem.A.toarray(), result
            solver.add_columns(c=1, A=pattern)


def main() -> None:
    patterns, result = generate_patterns()
    rolls = np.ceil(result.x - 1e-7)
    for count, pattern in zip(rolls, patterns.T, strict=True):
        if count:
            print(f"{count:3.0f} rolls of", *WIDTHS.repeat(pattern.astype(int)))
    fewest = np.ceil(result.objective - 1e-7)
    print(f"Rounded up, the plan takes {rolls.sum():.0f} rolls. None takes fewer than {fewest:.0f}.")


if __name__ == "__main__":
    main()
