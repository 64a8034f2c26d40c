"""Models solved and iterations taken by each method, Newton system, ordering and preconditioner.

A solve that reaches --limit counts as a failure; nothing else is timed. With --free-variables it compares
regularised free variables with split ones instead, without presolve, which would join the halves again.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from harness.checks import examine
from harness.models import find_models, model_name
from harness.solvers import Answer, Gpuipm, Settings
from harness.statistics import shifted_geometric_mean

import gpuipm
from gpuipm.options import CHOICES

HEADER = (
    "| Options | Solved | Mean iterations | With failures | Factor flops | CG steps | Failed |\n"
    + "|---" * 7
    + "|"
)


class Outcome(NamedTuple):
    solved: bool
    answer: Answer


def variants() -> Iterator[dict[str, Any]]:
    yield {}
    for name, values in CHOICES.items():
        needs = {"linear_solver": "pcg"} if name == "preconditioner" else {}
        yield from (needs | {name: value} for value in values if value != "auto")
    yield {"finite_termination": True}


def with_free_variables_split(problem: gpuipm.Problem) -> gpuipm.Problem:
    """Each free variable as the difference of two that are not negative."""
    free = np.isinf(problem.lower) & np.isinf(problem.upper)
    return gpuipm.Problem(
        c=np.r_[problem.c, -problem.c[free]],
        A=sp.hstack([problem.A, -problem.A[:, free]]),
        row_lower=problem.row_lower,
        row_upper=problem.row_upper,
        lower=np.r_[np.where(free, 0.0, problem.lower), np.zeros(free.sum())],
        upper=np.r_[problem.upper, problem.upper[free]],
        offset=problem.offset,
        maximize=problem.maximize,
    )


def outcome(problem: gpuipm.Problem, options: dict[str, Any], limit: float) -> Outcome:
    """The limit is in CPU seconds, so that a busy machine gives the same table."""
    deadline = time.process_time() + limit
    stop = {"callback": lambda _: time.process_time() >= deadline}
    solver = Gpuipm(problem, Settings(threads=1, limit=np.inf, options=options | stop))
    solver.solve()
    answer = solver.answer()
    solved = examine(problem, answer).proven
    if solved and options.get("finite_termination"):
        on_bound = (answer.x == problem.lower) | (answer.x == problem.upper)
        reduced = np.abs(problem.c - problem.A.T @ answer.y)
        terms = 1 + np.abs(problem.c).max() + abs(problem.A).T @ np.abs(answer.y)
        solved = bool(np.all(on_bound | (reduced <= 1e-10 * terms)))
    return Outcome(solved, answer)


def row(label: str, models: dict[str, gpuipm.Problem], options: dict[str, Any], limit: float) -> str:
    outcomes = {name: outcome(problem, options, limit) for name, problem in models.items()}
    answers = [answer for _, answer in outcomes.values()]
    solved = [answer.iterations for is_solved, answer in outcomes.values() if is_solved]
    failed = [name.partition("/")[2] for name, (is_solved, _) in outcomes.items() if not is_solved]
    flops = shifted_geometric_mean((answer.stats["factor_flops"] for answer in answers), 1.0)
    steps = np.mean([answer.stats["pcg_iterations"] for answer in answers])
    cells = [
        label,
        f"{len(solved)}/{len(models)}",
        f"{np.mean(solved):.1f}" if solved else "",
        f"{np.mean([answer.iterations for answer in answers]):.1f}",
        f"{flops:,.0f}" if flops else "",
        f"{steps:,.0f}" if steps else "",
        " ".join(failed),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", help="files, folders and .txt lists")
    parser.add_argument("--max-nonzeros", type=float, default=np.inf, help="leave out larger models")
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="WORD", help="rows with one of these words"
    )
    parser.add_argument("--free-variables", action="store_true", help="regularised against split")
    parser.add_argument("--limit", type=float, default=60.0, help="CPU seconds for each solve (60)")
    arguments = parser.parse_args()
    with warnings.catch_warnings(action="ignore", category=gpuipm.GpuipmWarning):
        read = ((model_name(path), gpuipm.read(path)) for path in find_models(arguments.models))
        models = {name: problem for name, problem in read if problem.A.nnz <= arguments.max_nonzeros}
    if not models:
        parser.error("no model is within --max-nonzeros")

    print(HEADER)
    if arguments.free_variables:
        split = {name: with_free_variables_split(problem) for name, problem in models.items()}
        for label, problems in (("regularised", models), ("split", split)):
            print(row(label, problems, {"presolve": False}, arguments.limit), flush=True)
        return 0
    for options in variants():
        label = ", ".join(f"`{name}={value}`" for name, value in options.items()) or "default"
        if any(word in label for word in arguments.only):
            print(row(label, models, options, arguments.limit), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
