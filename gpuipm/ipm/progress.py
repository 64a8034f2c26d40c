"""Notices when an attempt is going nowhere."""

import math
from collections.abc import Callable

from gpuipm.ipm.method import Step
from gpuipm.ipm.residuals import Measures
from gpuipm.support.scalars import Scalar, choose

IMPROVEMENT = 0.8  # an error makes progress by falling to this share of its last mark
SPENT_PATIENCE = 3  # once the products are spent, further steps only lose accuracy
SPENT = 1e-4  # of the goal
DIVERGENCE = 1e8  # growth of the products from their least
LONGEST_RAY = 1e30  # Growth beyond this makes a ray no more accurate.
POOR_STEPS = 3  # in a row, which end an attempt whose start is in doubt
JAMMED_STEP, CREEPING_STEP = 0.1, 0.6

StepTest = Callable[[Measures, Step], bool]


def is_jammed(now: Measures, step: Step) -> bool:
    """The sign of a warm start that is too near the wrong bounds."""
    return min(step) < JAMMED_STEP


def is_outgrown(now: Measures, step: Step) -> bool:
    """The sign of duals that must creep up from a start far below them: their objective leads the primal."""
    return max(step) < CREEPING_STEP and now.dual_objective > now.primal_objective


class Progress:
    carried = "_poor_steps", "_marks", "_idle"  # what a checkpoint saves

    def __init__(self, patience: int, homogeneous: bool, poor_start_test: StepTest | None = None) -> None:
        self._patience, self._homogeneous = patience, homogeneous
        self._poor_start_test, self._poor_steps = poor_start_test, 0
        self._marks: dict[str, float] = {}
        self._idle = 0

    @property
    def has_poor_start(self) -> bool:
        return self._poor_steps == POOR_STEPS

    def trouble(self, now: Measures, step: Step, goal: float) -> str:
        """Why the attempt should end here, or nothing. Errors already within the goal do not count."""
        if self._poor_start_test is not None and any(step):
            self._poor_steps = self._poor_steps + 1 if self._poor_start_test(now, step) else 0
            if self.has_poor_start:
                return f"{POOR_STEPS} steps in a row were short"
        has_diverged, is_idle = self.signs(now, goal)
        if has_diverged:
            return "the iterates diverged"
        return f"{self._idle} iterations made no progress" if is_idle else ""

    def signs(self, now: Measures, goal: Scalar) -> tuple[Scalar, Scalar]:
        """Note an iterate. Return whether the iterates have diverged, and whether they have been idle."""
        self._idle = self._idle + 1
        self._mark("primal", now.primal_error, now.primal_error > goal)
        self._mark("dual", now.dual_error, now.dual_error > goal)
        self._mark("gap", now.gap, now.gap > goal)
        self._mark("products", now.complementarity, now.products_error > goal)
        if self._homogeneous and now.kappa > 0:
            self._mark("ray", 1 / now.kappa, now.kappa < LONGEST_RAY)
        grown = now.complementarity > DIVERGENCE * self._marks.get("products", math.inf)
        is_spent = (now.products_error > 0) & (now.products_error < SPENT * goal)
        return grown & (not self._homogeneous), self._idle >= choose(is_spent, SPENT_PATIENCE, self._patience)

    def narrow(self, take: Callable[[Scalar], Scalar]) -> None:
        """Keep the members of a batch that `take` selects."""
        self._idle, self._marks = take(self._idle), {name: take(mark) for name, mark in self._marks.items()}

    def _mark(self, name: str, value: float, counts: bool) -> None:
        mark = self._marks.get(name, math.inf)
        has_improved = value < IMPROVEMENT * mark
        self._marks[name] = choose(has_improved, value, mark)
        self._idle = choose(has_improved & counts, 0, self._idle)
