"""Reports the result of a solve: its status, its values and the time of each phase."""

import math
import re
from typing import Any

import numpy as np

from gpuipm.cli.flags import in_flag_terms
from gpuipm.cli.output import Output
from gpuipm.cli.spelling import column_name
from gpuipm.problem import Problem
from gpuipm.result import Result, Status

_WITHOUT_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED)
_MOST_VALUES = 12
_LEAST_SHARE = 0.01  # of the time; shorter phases are counted under "other"


def outcome_fields(result: Result) -> dict[str, Any]:
    return {
        "status": result.status,
        "objective": None if result.status in _WITHOUT_OPTIMUM else result.objective,
        "iterations": result.iterations,
        "device": result.device,
        "message": in_flag_terms(result.message),
        "residuals": dict(result.residuals),
        "stats": dict(result.stats),
    }


def show_status(output: Output, result: Result) -> None:
    optimal, residuals = result.status == Status.OPTIMAL, result.residuals
    output.field("Status", result.status, "bold green" if optimal else "bold yellow")
    # A message may begin with the status, as in "Optimal: verified to 1e-08".
    if message := re.sub(rf"(?i)^{result.status}[:.] *", "", in_flag_terms(result.message)):
        output.field("", message)
    if result.status not in _WITHOUT_OPTIMUM:
        remark = "" if optimal else " at the best point found"
        output.field("Objective", _number(result.objective, 10) + remark)
        if not math.isnan(residuals.primal):
            errors = f"primal {residuals.primal:.1e}, dual {residuals.dual:.1e}, gap {residuals.gap:.1e}"
            output.field("Residuals", errors)
    output.field("Iterations", f"{result.iterations} on {result.device}")


def show_times(output: Output, phases: dict[str, float], reading: float, solving: float) -> None:
    output.field("Time", f"{solving:.3f} s to solve, after {reading:.3f} s to read")
    longest = sorted(phases.items(), key=lambda phase: -phase[1])
    shown = {name: spent for name, spent in longest if name != "other" and spent > _LEAST_SHARE * solving}
    shown["other"] = max(solving - sum(shown.values()), 0.0)
    width = max(map(len, shown))
    for name, spent in shown.items():
        output.field("", f"{name:<{width}} {spent:8.3f} s {spent / solving:4.0%}", "dim")


def show_values(output: Output, problem: Problem, result: Result) -> None:
    """Print all values of a small model. After Ctrl-C, also print the largest values of a large model."""
    count = len(result.x)
    if result.status in _WITHOUT_OPTIMUM or count == 0:
        return
    if count > _MOST_VALUES and result.status != Status.INTERRUPTED:
        return
    shown = np.sort(np.argsort(-np.abs(result.x), kind="stable")[:_MOST_VALUES])
    rows = [(column_name(problem, j), _number(result.x[j], 8), _number(result.z[j], 6)) for j in shown]
    output.table(("column", "value", "reduced cost"), rows, "<>>")
    if count > _MOST_VALUES:
        output.line(f"  and {count - _MOST_VALUES:,} smaller values; --solution FILE saves them all", "dim")


def _number(value: float, digits: int) -> str:
    """Format a number. An integer keeps all its digits, since a flow and its cost are exact."""
    return str(int(value)) if abs(value) < 2**53 and value % 1 == 0 else f"{value:.{digits}g}"
