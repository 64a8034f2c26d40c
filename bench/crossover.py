"""The time that crossover adds to a solve, against the time that it adds to a peer's."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from harness.arguments import add_run_flags, settings_from
from harness.models import find_models, model_name, read_quietly
from harness.solvers import Settings
from harness.statistics import charged_seconds, shifted_geometric_mean
from harness.trials import run_trials

import gpuipm

SHIFT = 0.1  # seconds; a difference of two times may be zero


def added_seconds(
    problem: gpuipm.Problem, solvers: list[str], settings: Settings, repeats: int
) -> dict[str, float]:
    """A solve that fails counts as the limit. Empty unless every solver succeeds without crossover."""
    without, crossed = (
        run_trials(problem, solvers, replace(settings, options=settings.options | {"crossover": on}), repeats)
        for on in (False, True)
    )
    if not all(trial.solved for trial in without.values()):
        return {}
    return {
        solver: max(charged_seconds(crossed[solver], settings.limit) - without[solver].seconds, 0.0)
        for solver in solvers
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", help="files, folders and .txt lists")
    add_run_flags(parser, peers="ipx")
    arguments = parser.parse_args()
    settings, solvers = settings_from(parser, arguments), ["gpuipm", *arguments.peers]

    table = []
    for path in find_models(arguments.models):
        added = added_seconds(read_quietly(path), solvers, settings, arguments.repeats)
        cells = [f"{solver} +{seconds:7.3f} s" for solver, seconds in added.items()]
        line = " | ".join(cells) or "left out: unsolved without crossover"
        print(f"{model_name(path):32}", line, flush=True)
        if added:
            table.append(added)
    means = {solver: shifted_geometric_mean((row[solver] for row in table), SHIFT) for solver in solvers}
    print(f"Geometric mean over {len(table)} models, shifted by {SHIFT} s:")
    print(" | ".join(f"{solver} +{seconds:.3f} s" for solver, seconds in means.items()))
    return int(not all(means["gpuipm"] <= seconds for seconds in means.values()))


if __name__ == "__main__":
    sys.exit(main())
