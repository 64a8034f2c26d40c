"""Draws a performance profile, as Dolan and Moré define it."""

from pathlib import Path

import numpy as np

from .results import Results
from .statistics import slowdowns


def draw_profile(results: Results, path: Path) -> None:
    from matplotlib.figure import Figure  # here, as each child process imports the script again
    from matplotlib.ticker import PercentFormatter

    curves = {solver: slowdowns(results, solver) for solver in results.solvers}
    end = 1.2 * max([2.0, *(curve[-1] for curve in curves.values() if curve)])
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    for solver, curve in curves.items():
        shares = np.r_[np.arange(len(curve) + 1), len(curve)] / len(results.models)
        axes.step([1, *curve, end], shares, where="post", label=solver, lw=2.5 if solver == "gpuipm" else 1.3)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    settings = results.settings
    axes.set(
        title=f"{len(results.models)} models, threads={settings.threads}, gpuipm on {settings.device}",
        xlabel="time, as a multiple of the quickest solver's",
        ylabel="models solved within that time",
        xlim=(1, end),
        ylim=(0, 1.02),
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=150)
