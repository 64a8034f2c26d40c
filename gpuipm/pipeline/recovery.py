"""What follows a first attempt that was not conclusive.

An attempt that came near an optimum goes on from its best point. Only one that ended far off starts again.
A method or a linear solver that was asked for by name is never exchanged for another.
"""

from collections.abc import Iterator
from dataclasses import replace

from gpuipm.ipm.settings import Settings
from gpuipm.pipeline.attempt import Attempt, InteriorPoint, Task
from gpuipm.pipeline.ray_search import search_dual_ray, search_primal_ray
from gpuipm.pipeline.run import Run, Stopped
from gpuipm.pipeline.solution import Solution
from gpuipm.pipeline.vertex import finish_by_simplex
from gpuipm.result import Status

# Up to these numbers of nonzeros the simplex method comes first, as it takes no longer than another attempt.
SMALL_IF_NEAR, SMALL_IF_FAR = 100_000, 10_000
MORE_REFINEMENT = 60


def recover(first: Attempt, runner: InteriorPoint, task: Task, settings: Settings, run: Run) -> Solution:
    """Return an optimum or a ray, or raise Stopped."""
    recovery = _Recovery(first, runner, task, settings, run)
    for solution in recovery.solutions():
        if solution.is_conclusive:
            return solution
    best = recovery.best.solution
    if best.is_optimal or best.has_ray:
        return best
    raise Stopped(Status.NUMERICAL_ERROR, f"The method stalled: {first.failure or recovery.best.failure}.")


class _Recovery:
    def __init__(
        self, first: Attempt, runner: InteriorPoint, task: Task, settings: Settings, run: Run
    ) -> None:
        self.best, self._runner, self._task, self._settings, self._run = first, runner, task, settings, run
        problem = task.verifier.problem
        self._may_pivot = run.options.method == "auto" and problem.Q is None
        self._began_by_pdhg = first.began_by_pdhg
        self._is_small = problem.A.nnz <= (SMALL_IF_FAR if first.is_far else SMALL_IF_NEAR)

    def solutions(self) -> Iterator[Solution]:
        """Yield the best solution after each step. The caller stops at the first that is conclusive."""
        run, settings = self._run, self._settings
        if self.best.failure:
            run.log.note(f"Stalled: {self.best.failure}.")
        if self._may_pivot and self._is_small:
            yield self._pivot()
        yield from self._from_new_starts()
        yield from self._from_best_point()
        if self._began_by_pdhg and not (self.best.solution.is_optimal or self.best.solution.has_ray):
            yield self._attempt("Starting again from Mehrotra's point.", self._task, settings)
        if not (self.best.is_far or self.best.solution.has_ray or self.best.solution.is_feasible_point):
            yield self._keep(search_dual_ray(self._runner, self.best.solution, settings, run))
        if self._may_pivot and not self._is_small and not self.best.solution.is_optimal:
            yield self._pivot()

    def _from_new_starts(self) -> Iterator[Solution]:
        run, task, settings = self._run, self._task, self._settings
        if self.best.is_far and run.options.method == "auto":
            homogeneous = replace(settings, method="homogeneous")
            yield self._attempt("Starting again with the homogeneous method.", task, homogeneous)
        if self.best.is_far:
            yield self._keep(search_dual_ray(self._runner, self.best.solution, settings, run))
        if self.best.is_far:
            yield self._keep(search_primal_ray(self._runner, task.verifier, settings, run))
            plain = replace(settings, geometric_scaling=False, proximal_weight=100.0, pivot_shift=1e-12)
            note = "Starting again with other scaling, more regularisation and no presolve."
            yield self._attempt(note, replace(task, presolved=None), plain)

    def _from_best_point(self) -> Iterator[Solution]:
        run, task = self._run, self._task
        settings = replace(self._settings, refinement_steps=MORE_REFINEMENT)
        changes = [("more accurate directions", task, settings)]
        if run.options.linear_solver == "auto" and self._runner.device.factors_indefinite:
            other = "augmented" if run.stats.linear_solver == "cholesky" else "cholesky"
            changes.append((f"linear_solver={other!r}", task, replace(settings, linear_solver=other)))
        if task.presolved is not None:
            # If the reduced model was solved, its solution did not carry back.
            is_solved = self.best.scaled_error <= task.verifier.tol
            changes.insert(0 if is_solved else 2, ("no presolve", replace(task, presolved=None), settings))
        for change, task, settings in changes:
            best = self.best.solution
            if self.best.is_far or best.is_optimal or best.point is None:
                return
            start = best.point if task.presolved is None else best.reduced and best.reduced[1]
            if start is not None:
                note = f"Going on from the best point with {change}."
                yield self._attempt(note, task, replace(settings, resume_from=start))

    def _attempt(self, note: str, task: Task, settings: Settings) -> Solution:
        self._run.log.note(note)
        self.best = self._runner.attempt(task, settings).or_better(self.best)
        return self.best.solution

    def _pivot(self) -> Solution:
        self._run.log.note("Going on from the best point with crossover and the simplex method.")
        return self._keep(finish_by_simplex(self.best.solution, self._run))

    def _keep(self, solution: Solution) -> Solution:
        self.best = self.best._replace(solution=self.best.solution.or_better(self._run.keep(solution)))
        return self.best.solution
