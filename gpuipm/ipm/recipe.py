"""The numerical settings of one attempt at a model."""

from dataclasses import dataclass

from gpuipm.result import Point
from gpuipm.tune import T


@dataclass(frozen=True)
class Recipe:
    homogeneous: bool = False
    linear_solver: str | None = None  # in place of the option
    start: Point | None = None  # in place of Mehrotra's
    refinement_steps: int = int(T("steps", 20))
    primal_regularisation: float = T("rho", 1e-13)  # added to the diagonal H
    pivot_shift: float = T("shift", 1e-15)  # added to each pivot, relative to its size
    geometric_scaling: bool = bool(T("geometric", 1))
