"""Has HiGHS check irreducible infeasible subsets, or ranges, on sets of models."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from harness.models import find_models, model_name, read_quietly

import gpuipm
from gpuipm.analysis import AnalysisError, iis, ranging

sys.path.append(str(Path(__file__).resolve().parent.parent))
from tests.analysis.checks import ranges_beside_highs, subset_fault

IIS_SECONDS = 60
AGREEMENT = 1e-6


def check_subset(problem: gpuipm.Problem) -> tuple[bool, str]:
    started = time.perf_counter()
    subset = iis(problem)
    seconds = time.perf_counter() - started
    fault = subset_fault(problem, subset) or ("too slow" if seconds > IIS_SECONDS else "")
    return not fault, f"{len(subset.rows):5} rows {len(subset.columns):5} bounds {seconds:6.2f} s  {fault}"


def check_ranges(problem: gpuipm.Problem) -> tuple[bool, str]:
    result = gpuipm.solve(problem, crossover=True)
    ours, theirs = ranges_beside_highs(problem, result.basis, ranging(problem, result))
    same = np.isclose(ours, theirs, rtol=AGREEMENT, atol=AGREEMENT)
    return bool(same.all()), f"{same.sum():7,} of {same.size:7,} ends of ranges agree"


def main() -> int:
    checks = {"iis": check_subset, "ranging": check_ranges}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("analysis", choices=checks)
    parser.add_argument("models", type=Path, nargs="+", help="files, folders and .txt lists")
    arguments = parser.parse_args()
    passed, paths = 0, find_models(arguments.models)
    for path in paths:
        problem = read_quietly(path)
        try:
            confirmed, line = checks[arguments.analysis](problem)
        except AnalysisError as error:
            confirmed, line = False, str(error)
        passed += confirmed
        print(f"{model_name(path):28} {line}", flush=True)
    print(f"{passed} of {len(paths)} confirmed")
    return int(passed < len(paths))


if __name__ == "__main__":
    sys.exit(main())
