"""Re-solves by the simplex method from the basis of an earlier result, for as long as that is quicker.

Pivoting may take the work that iterating and crossing over would. If it needs more, they take over, so a
solve costs about twice the quicker of the two at most. Work is counted, not timed, so a solve is repeatable.
"""

from contextlib import suppress

from gpuipm.crossover.simplex import CrossoverFailure, PivotLimit, Verdict, optimise
from gpuipm.crossover.tableau import Tableau
from gpuipm.pipeline.run import Run
from gpuipm.pipeline.solution import Solution, Verifier
from gpuipm.pipeline.vertex import WORK_PER_FACTOR_ENTRY, WORK_PER_FLOP, check_tableau
from gpuipm.problem import Problem
from gpuipm.result import Result, Stats, basis_fault

# In the unit of the tableau kernel's work, which is one entry read by a triangular solve.
WORK_PER_SOLVE = 5e6  # the fixed cost of the stages
WORK_PER_VARIABLE, WORK_PER_ENTRY = 1000.0, 150.0  # presolve, the iterations' vector work, and the pushes
WITH_CROSSOVER = 2.0  # A model with costly factors has costly pushes, which take about as long.
PRICING_PER_VARIABLE = 0.3  # in each pivot; the kernel does not count it
FIRST_PIVOTS, GROWTH = 100, 4  # The work is reviewed whenever the pivots have grown by this factor.


def pivot_while_quicker(verifier: Verifier, run: Run) -> Solution:
    """Return what pivoting proves within its allowance. It is nothing if there is no basis to start from."""
    options, start, problem = run.options, run.options.warm_start, verifier.problem
    is_free_to = options.method == "auto" and options.max_iter and not options.finite_termination
    if not (is_free_to and problem.Q is None and run.is_users_model(verifier) and isinstance(start, Result)):
        return Solution(verifier)
    if start.basis is None or basis_fault(start.basis, "warm_start.basis", problem.A.shape):
        return Solution(verifier)
    with run.clock.phase("simplex"):
        tableau = Tableau(problem, run.clock, run.log.note)
        tableau.load(start.basis)
        try:
            verdict = _verdict_within(tableau, _work_of_iterating(problem, start.stats))
        finally:
            run.stats.crossover_iterations += tableau.kernel.pivots
        solution = Solution(verifier) if verdict is None else check_tableau(verifier, tableau, verdict)
    outcome = "" if solution.is_conclusive else ", with no proof. Iterating instead."
    run.log.note(f"Simplex method from the earlier basis: {tableau.kernel.pivots:,} pivots{outcome}")
    return solution


def _work_of_iterating(problem: Problem, earlier: Stats) -> float:
    factors = WORK_PER_FLOP * earlier.factor_flops * earlier.factorizations
    solves = earlier.factor_nonzeros * earlier.solves + earlier.nonzeros * earlier.pcg_iterations
    vectors = WORK_PER_VARIABLE * sum(problem.A.shape) + WORK_PER_ENTRY * problem.A.nnz
    return WORK_PER_SOLVE + vectors + WITH_CROSSOVER * (factors + WORK_PER_FACTOR_ENTRY * solves)


def _verdict_within(tableau: Tableau, allowed: float) -> Verdict | None:
    kernel, tableau.pivot_limit = tableau.kernel, FIRST_PIVOTS
    with suppress(CrossoverFailure):
        while tableau.pivot_limit > kernel.pivots:
            with suppress(PivotLimit):
                return optimise(tableau)
            spent = kernel.work + PRICING_PER_VARIABLE * len(tableau.x) * kernel.pivots
            tableau.pivot_limit = int(kernel.pivots * min(allowed / spent, GROWTH))
    return None
