"""The convergence plot of a solve. It needs matplotlib, from the `plot` extra."""

import importlib.util
import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gpuipm.errors import GpuipmError, OptionError
from gpuipm.support.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OBJECTIVES = {"primal_objective": "primal", "dual_objective": "dual"}
_ERRORS = {"primal_residual": "primal residual", "dual_residual": "dual residual", "gap": "gap"}
_STEPS = {"primal_step": "primal", "dual_step": "dual"}


def check_plottable(path: str | os.PathLike[str] | None) -> None:
    """Raise an error if matplotlib is missing, or cannot write a file of this name."""
    if importlib.util.find_spec("matplotlib") is None:
        raise GpuipmError("a plot needs matplotlib: pip install 'gpuipm[plot]'")
    from matplotlib.backend_bases import FigureCanvasBase

    extension = "" if path is None else os.path.splitext(path)[1]
    if path is not None and extension[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise OptionError(f"unknown plot format for {os.fspath(path)!r}; end the name in .png, .svg or .pdf")


def plot_convergence(
    history: Sequence[Mapping[str, Any]], title: str, path: str | os.PathLike[str] | None
) -> "Figure":
    check_plottable(path)
    figure = _new_figure(on_screen=path is None)
    figure.suptitle(title)
    objectives, errors, steps = figure.subplots(3, sharex=True, height_ratios=(2, 3, 1))
    for axes, label, series in (
        (objectives, "objective", _OBJECTIVES),
        (errors, "relative error", _ERRORS),
        (steps, "step length", _STEPS),
    ):
        for field, name in series.items():
            axes.plot(*_curve(history, field, positive=axes is errors), marker=".", label=name)
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    # Early iterates can be off by many orders, on either side of zero.
    objectives.set_yscale("symlog", linthresh=1, linscale=2.5)
    objectives.yaxis.get_major_locator().set_params(numticks=7)
    errors.set_yscale("log")
    steps.set(xlabel="iteration", ylim=(-0.05, 1.05))
    steps.xaxis.get_major_locator().set_params(integer=True)
    if not history:
        errors.text(0.5, 0.5, "no iterations were made", ha="center", transform=errors.transAxes)
    if path is not None:
        with replacing(os.fspath(path)) as file:
            figure.savefig(file, format=os.path.splitext(path)[1][1:].lower())
    return figure


def _new_figure(on_screen: bool) -> "Figure":
    """Return a figure. Only one for the screen comes from pyplot, which keeps all that it makes."""
    if on_screen:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(7, 7), layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=(7, 7), layout="constrained")


def _curve(history: Sequence[Mapping[str, Any]], field: str, positive: bool) -> tuple[list[int], list[float]]:
    """Return the iterations and one field's values, with NaN for a value that the axis cannot show."""
    least = 0.0 if positive else -math.inf
    values = [record[field] if least < record[field] < math.inf else math.nan for record in history]
    return [record["iteration"] for record in history], values
