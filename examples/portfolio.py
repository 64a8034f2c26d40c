"""Markowitz's efficient frontier: the least risky portfolio for each return, each solved from the last.

The assets are made up. With --plot FILE it draws the frontier, which needs matplotlib.
"""

import argparse

import numpy as np

import gpuipm


def market(assets: int = 100, factors: int = 5) -> tuple[np.ndarray, np.ndarray]:
    """Expected yearly returns, and their covariance."""
    rng = np.random.default_rng(0)
    exposure = rng.normal(0.04, 0.05, (assets, factors))
    covariance = exposure @ exposure.T + np.diag(rng.uniform(0.08, 0.3, assets) ** 2)
    return 0.02 + 0.2 * exposure.sum(axis=1) + rng.normal(0, 0.01, assets), covariance


def frontier(returns: np.ndarray, covariance: np.ndarray, points: int = 25) -> list[gpuipm.Result]:
    """Minimise the variance x'Cx of weights x >= 0 that sum to 1 and reach a target return."""
    rows = [np.ones(len(returns)), returns]
    problem = gpuipm.Problem(c=0, Q=2 * covariance, A=rows, row_lower=[1, None], row_upper=[1, None])
    with gpuipm.Solver(problem) as solver:
        results = [solver.solve()]
        for target in np.linspace(returns @ results[0].x, returns.max(), points + 1)[1:-1]:
            solver.update(row_lower=[1, target])
            results.append(solver.solve())
    return results


def plot(path: str, returns: np.ndarray, covariance: np.ndarray, results: list[gpuipm.Result]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    axes = figure.subplots()
    single_risks = 100 * np.sqrt(covariance.diagonal())
    axes.scatter(single_risks, 100 * returns, s=10, color="grey", label="single assets")
    risks = [100 * result.objective**0.5 for result in results]
    axes.plot(risks, [100 * returns @ result.x for result in results], marker=".", label="efficient frontier")
    axes.set(xlabel="risk: standard deviation (%)", ylabel="expected return (%)")
    axes.legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="where to save the picture")
    path, (returns, covariance) = parser.parse_args().plot, market()
    results = frontier(returns, covariance)
    print("return    risk  assets  iterations")
    for result in results:
        held = np.sum(result.x > 1e-4)
        print(f"{returns @ result.x:6.2%} {result.objective**0.5:7.2%} {held:7} {result.iterations:11}")
    if path:
        plot(path, returns, covariance, results)


if __name__ == "__main__":
    main()
