"""A newsstand's best order under twenty forecasts of demand, solved side by side."""

import numpy as np

import gpuipm


def newsstand(demand: float) -> gpuipm.Problem:
    """Buy at 3 and sell at 5, no more than was bought or is wanted."""
    return gpuipm.Problem(
        c=[-3, 5], A=[[-1, 1]], row_lower=None, row_upper=0, upper=[150, demand], maximize=True
    )


results = gpuipm.solve_many(map(newsstand, np.arange(10, 210, 10)), progress=True)

print(f"{sum(result.status == 'optimal' for result in results)} of {len(results)} are optimal")
print(f"Mean profit: {np.mean([result.objective for result in results]):.1f}")
