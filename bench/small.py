"""The CPU time of single solves of small models in one warm process, beside the peers'.

python bench/small.py PATH... The other benchmarks start a process for each solve, which hides the fixed cost.
"""

import argparse
import math
import sys
import time
import zlib
from pathlib import Path
from statistics import geometric_mean

from harness.arguments import add_run_flags, settings_from
from harness.models import find_models, model_name, read_quietly
from harness.solvers import SOLVERS, Settings

from gpuipm import Problem


def milliseconds(problem: Problem, names: list[str], settings: Settings, repeats: int) -> dict[str, float]:
    """Each solver's least time, or nothing if one finds no optimum. They take turns, to share any noise."""
    least = dict.fromkeys(names, math.inf)
    for name in names * repeats:
        solver, start = SOLVERS[name](problem, settings), time.process_time()
        solver.solve()
        least[name] = min(least[name], 1000 * (time.process_time() - start))
        if (status := solver.answer().status) != "optimal":
            print(f"{name} ends {status}, so this model is left out:", end=" ")
            return {}
    return least


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", help="files, folders and .txt lists")
    parser.add_argument("--most-nonzeros", type=int, default=6000, help="larger models are left out")
    add_run_flags(parser, "ipx,simplex")
    parser.set_defaults(threads=1, repeats=5)
    arguments = parser.parse_args()
    settings, names = settings_from(parser, arguments), ["gpuipm", *arguments.peers]

    times = {}
    print(f"{'milliseconds':24}", *(f"{name:>8}" for name in names))
    for path in find_models(arguments.models):
        if (problem := read_quietly(path)).A.nnz <= arguments.most_nonzeros:
            times[model_name(path)] = found = milliseconds(problem, names, settings, arguments.repeats)
            print(f"{model_name(path):24}", *(f"{value:8.2f}" for value in found.values()), flush=True)

    solved = [model for model, found in times.items() if found]
    held_out = [model for model in solved if zlib.crc32(model.encode()) % 3 == 0]
    for label, models in (("all", solved), ("held out", held_out)):
        if models:
            means = [geometric_mean(times[model][name] for model in models) for name in names]
            ratios = (
                f"{means[0] / mean:.2f} of {name}" for name, mean in zip(names[1:], means[1:], strict=True)
            )
            print(
                f"{f'{label} ({len(models)}), mean':24}",
                *(f"{mean:8.2f}" for mean in means),
                "",
                ", ".join(ratios),
            )
    return int(len(solved) < len(times))


if __name__ == "__main__":
    sys.exit(main())
