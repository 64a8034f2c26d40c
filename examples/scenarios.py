"""A bakery's best plan under a thousand scenarios of prices and demand, solved as one batch."""

import numpy as np

import gpuipm

# The columns are trays of bread, rolls and cake. The rows are flour, butter and hours of the oven.
bakery = gpuipm.Problem(
    c=[30, 24, 55],
    A=[[8, 6, 4], [0, 1, 3], [1, 0.5, 1.5]],
    row_lower=None,
    row_upper=[400, 70, 60],
    maximize=True,
)

rng = np.random.default_rng(0)
prices = bakery.c * rng.uniform(0.8, 1.2, (1000, 3))
demand = rng.uniform(10, 40, (1000, 3))
batch = gpuipm.solve_batch(bakery, c=prices, upper=demand, progress=True)

print(f"{np.sum(batch.status == 'optimal')} of {len(batch)} are optimal")
print(f"Mean profit: {batch.objective.mean():.0f}")
print(f"One more hour of the oven is worth {batch.y[:, 2].mean():.1f} on average")
