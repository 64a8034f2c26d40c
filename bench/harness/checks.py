"""Judges every solver's answer alike, on the model's arrays and with none of gpuipm's own checks."""

from dataclasses import dataclass

import numpy as np

import gpuipm

from .solvers import Answer

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Evidence:
    """What an answer shows. `proven` needs the duals or a ray; `feasible` needs the point alone."""

    proven: bool = False
    feasible: bool = False
    objective: float | None = None


def examine(problem: gpuipm.Problem, answer: Answer) -> Evidence:
    if answer.status == "infeasible":
        lower, upper = _limits(problem)
        crossed = bool(np.any(lower > upper))
        return Evidence(crossed or (answer.dual_ray is not None and _separates(problem, answer.dual_ray)))
    if answer.x is None or not np.isfinite(answer.x).all():
        return Evidence()
    feasible = _is_feasible(problem, answer.x)
    if answer.status == "unbounded":
        return Evidence(feasible and answer.primal_ray is not None and _escapes(problem, answer.primal_ray))
    proven = answer.status == "optimal" and feasible and _closes_gap(problem, answer.x, answer.y)
    return Evidence(proven, feasible, float(problem.c @ answer.x) + problem.offset)


def agrees(objective: float, optimum: float) -> bool:
    return abs(objective - optimum) <= TOLERANCE * (1 + abs(optimum))


def _is_feasible(problem: gpuipm.Problem, x: np.ndarray) -> bool:
    (lower, upper), values = _limits(problem), np.r_[problem.A @ x, x]
    bounds = np.r_[lower, upper]
    size = min(_norm(bounds[np.isfinite(bounds)]), _norm(values))
    return _norm(values - np.clip(values, lower, upper)) <= TOLERANCE * (1 + size)


def _closes_gap(problem: gpuipm.Problem, x: np.ndarray, y: np.ndarray) -> bool:
    sense = -1 if problem.maximize else 1
    bound, stray = _dual_bound(problem, sense * np.r_[y, problem.c - problem.A.T @ y])
    return stray <= TOLERANCE * (1 + _norm(problem.c)) and agrees(sense * bound, float(problem.c @ x))


def _separates(problem: gpuipm.Problem, y: np.ndarray) -> bool:
    bound, stray = _dual_bound(problem, np.r_[y, -(problem.A.T @ y)])
    return bound > 0 and stray <= TOLERANCE * bound


def _escapes(problem: gpuipm.Problem, ray: np.ndarray) -> bool:
    (lower, upper), move = _limits(problem), np.r_[problem.A @ ray, ray]
    gain = float(problem.c @ ray) * (1 if problem.maximize else -1)
    return gain > 0 and _norm(move[np.isfinite(np.where(move > 0, upper, lower))]) <= TOLERANCE * gain


def _dual_bound(problem: gpuipm.Problem, duals: np.ndarray) -> tuple[float, float]:
    """Duals times the limits that their signs choose, and the largest dual whose limit is infinite."""
    limits = np.where(duals > 0, *_limits(problem))
    finite = np.isfinite(limits)
    return float(duals[finite] @ limits[finite]), _norm(duals[~finite])


def _limits(problem: gpuipm.Problem) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows, then of the columns."""
    return np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]


def _norm(values: np.ndarray) -> float:
    return float(np.abs(values).max(initial=0))
