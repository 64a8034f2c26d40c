"""Carries an earlier result, or a plain x, to the model that the loop is given, which may be reduced."""

import numpy as np

from gpuipm.errors import OptionError
from gpuipm.pipeline.run import Run
from gpuipm.pipeline.solution import Solution, Verifier
from gpuipm.presolve import Presolved
from gpuipm.problem import Problem, gradient
from gpuipm.result import Basis, Point, Result, Status, basis_fault
from gpuipm.support import inputs
from gpuipm.support.arrays import Floats


def check_fits(earlier: Result | Basis | Floats, problem: Problem) -> None:
    m, n = problem.A.shape
    if isinstance(earlier, Basis):
        if fault := basis_fault(earlier, "warm_start", (m, n)):
            raise OptionError(fault)
    elif isinstance(earlier, Result):
        rows, columns = len(earlier.y), len(earlier.x)
        if (rows, columns, len(earlier.z)) != (m, n, n):
            raise OptionError(
                f"warm_start has {rows} rows and {columns} columns, but the model has {m} and {n}"
            )
    elif len(earlier) != n:
        raise OptionError(f"warm_start has {len(earlier)} entries, but the model has {n} columns")
    elif len(wrong := np.flatnonzero(~np.isfinite(earlier))):
        raise OptionError(f"warm_start[{wrong[0]}] is {earlier[wrong[0]]}; it must be finite")


def given_start(verifier: Verifier, run: Run) -> Solution:
    """Return the warm start as a solution, so that a limit that comes early does not lose it."""
    earlier, problem = run.options.warm_start, verifier.problem
    point = None if run.options.method == "simplex" else earlier_point(earlier, problem, run.sense, None)
    if point is None:
        return Solution(verifier)
    with run.clock.phase("verification"):
        solution = verifier.check_point(point._replace(x=np.clip(point.x, problem.lower, problem.upper)))
    return solution if solution.error < np.inf else Solution(verifier)


def warm_point(verifier: Verifier, presolved: Presolved | None, run: Run) -> Point | None:
    """Return the warm start as a point of the model to iterate on. A stage's own model has none."""
    if run.options.warm_start is None or not run.is_users_model(verifier):
        return None
    with run.clock.phase("warm start"):
        return earlier_point(run.options.warm_start, verifier.problem, run.sense, presolved)


def earlier_point(
    earlier: Result | Basis | Floats | None, problem: Problem, sense: float, presolved: Presolved | None
) -> Point | None:
    """Return a point of the model to iterate on, or None if the warm start has no usable point.

    `problem` is a minimisation. `sense` is -1 if the user's model maximises minus its objective. A plain x
    gets duals of 0.
    """
    if isinstance(earlier, np.ndarray):
        x = np.clip(earlier, problem.lower, problem.upper)
        point, reduced_point = Point(x, np.zeros(problem.A.shape[0]), np.zeros(len(x))), None
    elif isinstance(earlier, Result) and earlier.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        x, y, z = (inputs.real_array("warm_start", part) for part in (earlier.x, earlier.y, earlier.z))
        point, reduced_point = Point(x, sense * y, sense * z), earlier._reduced
    else:
        return None
    if not all(np.isfinite(part).all() for part in point):
        return None
    if presolved is None:
        return point
    candidates = presolved.reduced_points(point, reduced_point)
    reduced = presolved.problem
    x = min((candidate.x for candidate in candidates), key=lambda x: _violation(reduced, x))
    slope = gradient(reduced, x)
    _, y, z = min(candidates, key=lambda other: np.abs(slope - reduced.A.T @ other.y - other.z).sum())
    return Point(x, y, z)


def _violation(problem: Problem, x: Floats) -> float:
    activity = problem.A @ x
    by_rows = activity - np.clip(activity, problem.row_lower, problem.row_upper)
    return float(np.abs(by_rows).sum() + np.abs(x - np.clip(x, problem.lower, problem.upper)).sum())
