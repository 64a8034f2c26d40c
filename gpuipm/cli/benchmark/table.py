"""Prints the benchmark's times as they come."""

from gpuipm.cli.benchmark.families import FAMILIES
from gpuipm.cli.benchmark.trials import Timing, Trial

# The phases that each column adds up. The last column has all the others, which run on the host.
COLUMNS = {
    "order": ("ordering",),
    "analyse": ("analysis",),
    "factor": ("factorisation", "preconditioner"),
    "solves": ("solves", "conjugate gradients"),
    "vectors": ("vector work", "pdhg"),
}
HEADER = f"{'rows':>9} {'path':<9}{'iter':>6}{'seconds':>9}{'speed-up':>9}" + "".join(
    f"{name:>8}" for name in (*COLUMNS, "other")
)
_JUDGEMENTS = {True: "a good choice", False: "A POOR CHOICE", None: "not judged"}


def print_trial(trial: Trial, is_first: bool) -> None:
    if is_first:
        summary = next(family.summary for family in FAMILIES if family.name == trial.family)
        print(f"\n{trial.family}: {summary}\n{HEADER}")
    for place, timing in enumerate(trial.timings):
        print(f"{'' if place else f'{trial.rows:,}':>9} {_row(timing)}", flush=True)
        for note in (*timing.warnings, *([f"FAILED: {timing.fault}"] if timing.fault else ())):
            print(f"{'':>9} {note}")
    if (auto := trial.auto) is not None:
        print(f"{'':>9} auto took {auto.device}, {_JUDGEMENTS[auto.chose_well]}: {auto.reason}", flush=True)


def _row(timing: Timing) -> str:
    parts = [sum(timing.phases.get(phase, 0.0) for phase in phases) for phases in COLUMNS.values()]
    speed_up = "" if timing.speed_up is None else f"{timing.speed_up:.2f}"
    times = "".join(f"{part:8.2f}" for part in (*parts, timing.seconds - sum(parts)))
    ending = "" if timing.status == "optimal" else f"  {timing.status}"
    return f"{timing.path:<9}{timing.iterations:>6}{timing.seconds:9.2f}{speed_up:>9}{times}{ending}"
