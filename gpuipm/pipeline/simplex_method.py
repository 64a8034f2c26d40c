"""The stage for method="simplex": pivot on the model as given, and verify what that finds."""

from gpuipm.crossover.simplex import CrossoverFailure, PivotLimit, Verdict, optimise
from gpuipm.crossover.tableau import TOLERANCES, Tableau
from gpuipm.crossover.two_phase import two_phase
from gpuipm.pipeline.run import Run, Stopped
from gpuipm.pipeline.solution import Solution, Verifier
from gpuipm.pipeline.vertex import check_tableau
from gpuipm.problem import objective_value
from gpuipm.result import Basis, Iteration, Result, Status


def solve_by_simplex(verifier: Verifier, run: Run) -> Solution:
    """Return an optimum or a ray, or raise Stopped. It starts from `warm_start`, or from the slack basis."""
    start = run.options.warm_start if run.is_users_model(verifier) else None
    basis = start.basis if isinstance(start, Result) else start
    if start is not None and not isinstance(basis, Basis):
        basis = None
        run.remarks.append("warm_start has no basis, so the simplex method did not use it.")
    best, cause = Solution(verifier), "the simplex method's answer did not pass verification"
    with run.clock.phase("simplex"):
        for tolerance in TOLERANCES:
            tableau = Tableau(verifier.problem, run.clock, run.log.note, tolerance)
            if basis is not None:
                tableau.load(basis)
            try:
                best = best.or_better(_Pivoting(verifier, tableau, run).finish(tolerance == TOLERANCES[0]))
            except CrossoverFailure as failure:
                cause = str(failure)
            if best.is_conclusive:
                break
            basis = tableau.basis()
    if best.is_optimal or best.has_ray:
        return best
    raise Stopped(Status.NUMERICAL_ERROR, f"Pivoting ended with no proof: {cause}.")


class _Pivoting:
    def __init__(self, verifier: Verifier, tableau: Tableau, run: Run) -> None:
        self._verifier, self._tableau, self._run = verifier, tableau, run
        self._earlier = run.iterations
        tableau.pivot_limit = run.options.max_iter - run.iterations

    def finish(self, is_first: bool) -> Solution:
        """A later pass repairs the last one's basis at a tighter tolerance, which needs no phase one."""
        t, verdict = self._tableau, None
        try:
            verdict = two_phase(t, self._review) if is_first else optimise(t)
        except PivotLimit:
            t.recompute()
        finally:
            solution = self._record(verdict)
        if verdict is None:
            self._run.check_limits()
        return solution

    def _review(self) -> None:
        self._record(None)
        if self._run.stop_requested:
            self._run.check_limits()

    def _record(self, verdict: Verdict | None) -> Solution:
        run, verifier, t = self._run, self._verifier, self._tableau
        run.iterations = self._earlier + t.kernel.pivots
        solution = check_tableau(verifier, t, verdict or Verdict(Status.ITERATION_LIMIT))
        if run.is_users_model(verifier) and not run.best.is_optimal:
            run.best = solution  # A later vertex is the better one, whatever its residuals.
        if solution.errors is not None and (not run.history or run.history[-1].iteration < run.iterations):
            objective, left = (
                run.sense * objective_value(verifier.problem, t.point().x),
                solution.errors.residuals,
            )
            errors = left.primal, left.dual, left.gap
            run.record(Iteration(run.iterations, objective, objective, *errors, 0, 0, 0, run.clock.elapsed()))
        return solution
