"""Shows how time per iteration and peak memory grow with the factor, on the dispatch example."""

import argparse
import runpy
import sys
from pathlib import Path

from harness.arguments import add_run_flags, count, settings_from
from harness.report import MIB, print_table
from harness.statistics import DEVICE_PHASES, counted_memory
from harness.trials import Trial, run_trials

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "dispatch.py"
LOOP_PHASES = (*DEVICE_PHASES, "preconditioner")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=count, default=8760, help="the base size (a year)")
    parser.add_argument("--times", type=count, nargs="+", default=[1, 10], help="multiples of it (1 10)")
    add_run_flags(parser, peers="none")
    arguments = parser.parse_args()
    settings, build = settings_from(parser, arguments), runpy.run_path(str(EXAMPLE))["build"]

    columns = {}
    for hours in (arguments.hours * multiple for multiple in arguments.times):
        trials = run_trials(build(hours), ["gpuipm", *arguments.peers], settings, arguments.repeats)
        if not (ours := trials["gpuipm"]).solved:
            sys.exit(f"{hours:,} hours were not solved: {ours.status} {ours.error}")
        columns[f"{hours:,} hours"] = figures(trials)

    rows = []
    for label in next(iter(columns.values())):
        values = [column[label] for column in columns.values()]
        growth = f"{values[-1] / values[0]:.2f}x" if values[0] else "-"
        rows.append([label, *(f"{value:,.{0 if value % 1 == 0 else 2}f}" for value in values), growth])
    print_table(["", *columns, "growth"], rows)
    return 0


def figures(trials: dict[str, Trial]) -> dict[str, float]:
    ours = trials["gpuipm"]
    stats, memory = ours.stats, counted_memory(ours)
    iteration = sum(stats["seconds"].get(phase, 0.0) for phase in LOOP_PHASES) / max(ours.iterations, 1)
    factor = stats["factor_nonzeros"] or float("nan")  # an iterative solver has none
    shown = {
        "rows after presolve": stats["rows"],
        "columns after presolve": stats["columns"],
        "factor nonzeros": factor,
        "factor Mflops": stats["factor_flops"] / 1e6,
        "iterations": ours.iterations,
        "seconds": ours.seconds,
        "ms per iteration": 1e3 * iteration,
        "  ns per factor nonzero": 1e9 * iteration / factor,
        "peak MiB added": memory / MIB,
        "  bytes per factor nonzero": memory / factor,
    }
    for peer, theirs in trials.items():
        if theirs is not ours:
            shown[f"time over {peer}'s"] = ours.seconds / theirs.seconds if theirs.solved else float("nan")
            shown[f"memory over {peer}'s"] = (
                memory / counted_memory(theirs) if theirs.solved else float("nan")
            )
    return shown


if __name__ == "__main__":
    sys.exit(main())
