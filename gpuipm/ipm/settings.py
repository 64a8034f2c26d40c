"""The numerical settings of one attempt at a model. The defaults are those of the first."""

from dataclasses import dataclass

from gpuipm.result import Point


@dataclass(frozen=True)
class Settings:
    method: str = "predictor-corrector"
    linear_solver: str | None = None  # in place of the option
    start: Point | None = None  # in place of Mehrotra's
    starts_by_pdhg: bool = False  # from a few steps of it, or from `start` if that is its iterate
    warm_start: Point | None = None  # a related model's solution
    resume_from: Point | None = None  # the best point of an attempt that stalled
    dual_scale: float = 1.0  # times the duals of Mehrotra's start
    has_other_start: bool = False  # a larger dual_scale is waiting, in case the duals outgrow this start
    refinement_steps: int = 20  # at most, for one direction
    proximal_weight: float = 1.0  # the least proximal term, in units of the dual accuracy
    pivot_shift: float = 1e-15  # added to each pivot, relative to its size
    geometric_scaling: bool = True

    @property
    def homogeneous(self) -> bool:
        return self.method == "homogeneous"
