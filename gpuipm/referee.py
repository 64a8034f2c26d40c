"""Takes what the loop finds back through presolve, and keeps only what holds on the model as given."""

import math
from dataclasses import dataclass

from gpuipm import certificates, verify
from gpuipm.arrays import Floats
from gpuipm.ipm.predictor_corrector import Step
from gpuipm.ipm.residuals import Measures
from gpuipm.problem import Problem
from gpuipm.result import Iteration, Point, Residuals
from gpuipm.run import Run


@dataclass
class Findings:
    """The best that is known of a minimisation. Its rays have been checked."""

    problem: Problem
    sense: float  # -1 if the user's model is the maximisation of minus this objective
    point: Point | None = None
    residuals: Residuals | None = None
    error: float = math.inf
    dual_ray: Floats | None = None
    primal_ray: Floats | None = None

    def consider_point(self, point: Point) -> float:
        residuals = verify.measure(self.problem, point)
        error = verify.overall_error(residuals)
        if error < self.error:
            self.point, self.residuals, self.error = point, residuals, error
        return error

    def consider_dual_ray(self, ray: Floats) -> bool:
        self.dual_ray = certificates.proven_dual_ray(self.problem, ray)
        return self.dual_ray is not None

    def consider_primal_ray(self, ray: Floats) -> bool:
        self.primal_ray = certificates.proven_primal_ray(self.problem, ray)
        return self.primal_ray is not None

    def settled(self, tol: float) -> bool:
        return self.error <= tol or self.dual_ray is not None or self.primal_ray is not None


class Referee:
    def __init__(self, findings: Findings, run: Run) -> None:
        self._findings, self._run = findings, run
        self.check_limits = run.check_limits

    def record(self, now: Measures, step: Step, objectives: tuple[float, float], mu: float) -> None:
        run, (primal, dual) = self._run, (self._findings.sense * value for value in objectives)
        run.iterations += any(step)
        errors = now.primal_error, now.dual_error, now.gap
        run.record(Iteration(run.iterations, primal, dual, *errors, mu, *step, run.clock.elapsed()))

    def offer_point(self, point: Point) -> float:
        with self._run.clock.phase("verification"):
            return self._findings.consider_point(point)

    def offer_dual_ray(self, ray: Floats) -> bool:
        with self._run.clock.phase("verification"):
            return self._findings.consider_dual_ray(ray)

    def offer_primal_ray(self, ray: Floats) -> bool:
        with self._run.clock.phase("verification"):
            return self._findings.consider_primal_ray(ray)
