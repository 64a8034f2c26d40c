"""Takes the loop's iterates back through presolve, and verifies them on the model as given."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from gpuipm.ipm.method import Step
from gpuipm.ipm.residuals import Measures
from gpuipm.ipm.stopping import PointCheck
from gpuipm.pipeline.run import Run
from gpuipm.pipeline.solution import Solution, Verifier
from gpuipm.presolve import Presolved
from gpuipm.result import Iteration, Point
from gpuipm.support.arrays import Floats
from gpuipm.support.state import Slot
from gpuipm.verification.rays import proven_dual_ray, proven_primal_ray


@dataclass(frozen=True)
class Hooks:
    """A starting point and a rounding method for one kind of problem. A solve with hooks skips presolve."""

    start: Point | None = None
    rounding: Callable[[Point, float], Point | None] | None = None  # of an iterate, given its gap
    rounding_gap: float = 1e-2  # the gap from which `rounding` is tried


class IterateChecker:
    """The loop's `Checker` for one attempt. `best` is the best solution that the attempt has offered."""

    def __init__(
        self, verifier: Verifier, presolved: Presolved | None, hooks: Hooks | None, run: Run
    ) -> None:
        self._verifier, self._presolved, self._hooks, self._run = verifier, presolved, hooks or Hooks(), run
        self._dualized = presolved is not None and presolved.dualized
        self.check_limits = run.check_limits
        self.best = Solution(verifier)
        self.has_checkpoint, self._is_resumed = run.slots is not None, False

    def slot(self, method: str, identity: str) -> Slot:
        assert self._run.slots is not None
        slot = self._run.slots(method, identity)
        self._is_resumed = slot.saved is not None
        return slot

    def record(self, now: Measures, step: Step, objectives: tuple[float, float], mu: float) -> None:
        # A starting point has no step, and the step to a saved point was another call's.
        self._run.iterations += any(step) and not self._is_resumed
        self._is_resumed = False
        self._record_for_user(objectives, (now.primal_error, now.dual_error), now.gap, mu, step)

    def _record_for_user(
        self, objectives: tuple[float, float], errors: tuple[float, float], gap: float, mu: float, step: Step
    ) -> None:
        """The loop minimises, perhaps on the dual. The record is of the model as given."""
        run, (primal, dual) = self._run, objectives
        if self._dualized:
            primal, dual, errors, step = -dual, -primal, errors[::-1], Step(step.dual, step.primal)
        primal, dual = run.sense * primal, run.sense * dual
        run.record(Iteration(run.iterations, primal, dual, *errors, gap, mu, *step, run.clock.elapsed()))

    def wants_partition(self) -> bool:
        run, options = self._run, self._run.options
        may_go_on = run.iterations < options.max_iter and not run.stop_requested
        return options.crossover and may_go_on and run.is_users_model(self._verifier)

    def may_round(self, now: Measures) -> bool:
        return self._hooks.rounding is not None and now.gap <= self._hooks.rounding_gap

    def round(self, point: Point, gap: float) -> bool:
        with self._run.clock.phase("rounding"):
            rounded = self._hooks.rounding(point, gap) if self._hooks.rounding else None
        return rounded is not None and self.offer_point(rounded).is_optimal

    def offer_point(self, point: Point) -> PointCheck:
        solution = self._keep(self._verified(point))
        return PointCheck(solution.shortfall, solution.is_optimal)

    def offer_dual_ray(self, ray: Floats) -> bool:
        return self._offer_ray(ray, is_dual=True)

    def offer_primal_ray(self, ray: Floats) -> bool:
        return self._offer_ray(ray, is_dual=False)

    def _verified(self, point: Point) -> Solution:
        clock, reduced = self._run.clock, None
        if self._presolved is not None:
            with clock.phase("postsolve"):
                point, reduced = self._presolved.restore_point(point), (self._presolved, point)
        with clock.phase("verification"):
            return replace(self._verifier.check_point(point), reduced=reduced)

    def _offer_ray(self, ray: Floats, *, is_dual: bool) -> bool:
        verifier, presolved = self._verifier, self._presolved
        with self._run.clock.phase("verification"):
            if presolved is not None:
                # Noise is cleaned off first, since postsolve would spread it.
                proven = (proven_dual_ray if is_dual else proven_primal_ray)(presolved.problem, ray)
                if proven is None:
                    return False
                is_dual ^= self._dualized
                ray = presolved.restore_dual_ray(proven) if is_dual else presolved.restore_primal_ray(proven)
            return self._keep(
                verifier.check_dual_ray(ray) if is_dual else verifier.check_primal_ray(ray)
            ).has_ray

    def _keep(self, solution: Solution) -> Solution:
        self.best = self.best.or_better(solution)
        return self._run.keep(solution)
