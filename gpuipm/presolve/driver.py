"""The order of presolve's stages: fold, reduce, fold and reduce again, then reformulate."""

import numpy as np

from gpuipm.presolve.differences import row_differences
from gpuipm.presolve.dualize import Dual, dual_is_much_cheaper
from gpuipm.presolve.folding import fold
from gpuipm.presolve.negligible import without_negligible_entries
from gpuipm.presolve.partition import refine_colours
from gpuipm.presolve.presolved import Presolved
from gpuipm.presolve.schedule import (
    QUICK_TIERS,
    SYMMETRIC_TIERS,
    is_too_small_to_search,
    reduce,
    size_of,
    tiers_for,
)
from gpuipm.problem import Problem
from gpuipm.support.clock import Clock
from gpuipm.support.sparse import lengths_of

# On a smaller model, the searches that find nothing cost more than the others save.
MIN_FOLDING_SIZE, MIN_DIFFERENCES_SIZE = 10_000, 50_000
TRIVIAL_SHARE = 0.25  # of a small LP's rows or columns, from which removing them saves what it costs
REFOLDING_SHARE = 0.75  # the rules expose new symmetry only if they leave less than this share of the model


def presolve(
    problem: Problem, clock: Clock, *, needs_basis: bool = False, is_thorough: bool = True, threads: int = 1
) -> Presolved:
    """Return the presolved form of a minimisation that has no crossed bounds.

    With `needs_basis`, the first stage is a reduction that can restore a basis. Unless `is_thorough`, a small
    LP gets only the rules that need no search. The result does not depend on `threads`.
    """
    problem = without_negligible_entries(problem)
    if not is_thorough and is_too_small_to_search(problem):
        presolved = Presolved(problem)
        if needs_basis or _quick_rules_pay(problem):
            presolved.add_reduction(reduce(problem, clock, QUICK_TIERS, needs_basis=needs_basis))
        return presolved
    with np.errstate(invalid="ignore", over="ignore"):  # infinite bounds give NaN, which passes no test
        presolved = _folded_for_basis(problem, clock, threads) if needs_basis else _folded(problem, clock)
        before = presolved.problem
        _reduce(presolved, clock, threads, needs_basis=needs_basis and before is problem)
        may_refold = needs_basis or size_of(presolved.problem) < REFOLDING_SHARE * size_of(before)
        if may_refold and _fold(presolved, clock):
            _reduce(presolved, clock, threads)
        _reformulate(presolved, clock)
    return presolved


def _quick_rules_pay(problem: Problem) -> bool:
    """Return whether a row or a column is empty, which may decide the status, or many are trivial."""
    (m, n), A = problem.A.shape, problem.A
    lengths = np.bincount(A.indices, minlength=m)
    singletons, fixed = np.count_nonzero(lengths == 1), np.count_nonzero(problem.lower == problem.upper)
    has_empty = not lengths.all() or not lengths_of(A).all()
    return bool(has_empty or singletons >= TRIVIAL_SHARE * m or fixed >= TRIVIAL_SHARE * n)


def _folded(problem: Problem, clock: Clock) -> Presolved:
    presolved = Presolved(problem)
    _fold(presolved, clock)
    return presolved


def _folded_for_basis(problem: Problem, clock: Clock, threads: int) -> Presolved:
    """Apply the rules that keep symmetry, and then fold, so that crossover has a reduced, unfolded model.

    The result has no stages if the model does not fold.
    """
    if _may_fold(problem) and refine_colours(problem, clock) is not None:
        presolved = Presolved(problem)
        presolved.add_reduction(reduce(problem, clock, SYMMETRIC_TIERS, needs_basis=True, threads=threads))
        if _fold(presolved, clock):
            return presolved
    return Presolved(problem)


def _fold(presolved: Presolved, clock: Clock) -> bool:
    """Fold the current model if it has enough symmetry. Return whether it had."""
    if presolved.has_ray or not _may_fold(presolved.problem):
        return False
    quotient = fold(presolved.problem, clock)
    if quotient is not None:
        presolved.add_quotient(quotient)
    return quotient is not None


def _reduce(presolved: Presolved, clock: Clock, threads: int, *, needs_basis: bool = False) -> None:
    problem = presolved.problem
    presolved.add_reduction(
        reduce(problem, clock, tiers_for(problem), needs_basis=needs_basis, threads=threads)
    )


def _reformulate(presolved: Presolved, clock: Clock) -> None:
    problem = presolved.problem
    if presolved.has_ray or problem.Q is not None:
        return
    if dual_is_much_cheaper(problem):
        presolved.reformulate(Dual(problem))
    elif size_of(problem) >= MIN_DIFFERENCES_SIZE and (differences := row_differences(problem, clock)):
        presolved.reformulate(differences)


def _may_fold(problem: Problem) -> bool:
    return problem.Q is None and problem.A.nnz > 0 and size_of(problem) >= MIN_FOLDING_SIZE
