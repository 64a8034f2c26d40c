"""Runs the rules until they stop being productive.

A pass is productive if it removes a fixed share of the model. After a few unproductive passes, a rule is
suspended until others have removed much more. So the model shrinks geometrically and the work is linear.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from gpuipm._native.numeric import Pool
from gpuipm.presolve.model import Model, Verdict
from gpuipm.presolve.postsolve import Reduction, Size
from gpuipm.presolve.rules.dependent_equalities import remove_dependent_equalities
from gpuipm.presolve.rules.dominated_columns import remove_dominated_columns
from gpuipm.presolve.rules.duplicate_columns import remove_duplicate_columns
from gpuipm.presolve.rules.duplicate_rows import remove_duplicate_rows
from gpuipm.presolve.rules.empty_rows import remove_empty_rows
from gpuipm.presolve.rules.fixed_columns import remove_empty_columns, remove_fixed_columns
from gpuipm.presolve.rules.forcing_rows import remove_forcing_and_redundant_rows
from gpuipm.presolve.rules.implied_rows import remove_implied_rows
from gpuipm.presolve.rules.singleton_rows import remove_singleton_rows
from gpuipm.presolve.rules.slack_columns import remove_slack_columns
from gpuipm.presolve.rules.sparsify import sparsify
from gpuipm.presolve.rules.substitution import substitute_doubletons, substitute_free_columns
from gpuipm.presolve.rules.unlocked_columns import remove_unlocked_columns
from gpuipm.problem import Problem
from gpuipm.support.clock import Clock

PRODUCTIVE_SHARE = 0.005
PASS_OVERHEAD = 6000  # the fixed cost of a pass, in units of model size
REPEAT_SHARE = 0.03  # of the model must be removed before a rule reads all the entries again
RESUME_SHARE = 0.1  # of the model must be removed before a suspended rule runs again
RENUMBERING_SHARE = 0.75  # of the rows and columns are still alive
NONZERO_WEIGHT = 0.2  # of a row or a column, in the size of a model
FEW_ROWS = 1000
MEDIUM_QP, LARGE_QP = 5_000, 50_000  # few rules can touch the columns of Q, so they find less than in an LP


@dataclass(frozen=True)
class Rule:
    name: str
    apply: Callable[[Model], None]
    patience: int  # the unproductive passes after which it is suspended
    is_cheap: bool = False  # a pass that finds nothing reads no entries, and does not count
    is_thorough: bool = False  # a pass leaves nothing for a second one to find
    breaks_symmetry: bool = False  # it treats equivalent rows or columns differently
    min_qp_size: float = 0  # the size of QP from which the rule saves more than it costs


# The rules of a tier run only once those of the tiers before it have nothing to do.
TIERS = (
    (
        Rule("singleton rows", remove_singleton_rows, 40, is_cheap=True),
        Rule("fixed columns", remove_fixed_columns, 40, is_cheap=True),
        Rule("empty rows", remove_empty_rows, 40, is_cheap=True),
        Rule("empty columns", remove_empty_columns, 40, is_cheap=True),
    ),
    (
        Rule("forcing and redundant rows", remove_forcing_and_redundant_rows, 3),
        Rule(
            "doubleton equations",
            substitute_doubletons,
            6,
            is_cheap=True,
            breaks_symmetry=True,
            min_qp_size=MEDIUM_QP,
        ),
        Rule("dominated columns", remove_dominated_columns, 2, min_qp_size=LARGE_QP),
        Rule("unlocked columns", remove_unlocked_columns, 2, min_qp_size=LARGE_QP),
        Rule("free columns", substitute_free_columns, 2, breaks_symmetry=True, min_qp_size=MEDIUM_QP),
        Rule("slack columns", remove_slack_columns, 4, is_cheap=True, min_qp_size=MEDIUM_QP),
        Rule("duplicate columns", remove_duplicate_columns, 1, is_thorough=True, min_qp_size=LARGE_QP),
        Rule("duplicate rows", remove_duplicate_rows, 1, is_thorough=True, min_qp_size=LARGE_QP),
    ),
    (
        Rule("implied rows", remove_implied_rows, 1, min_qp_size=LARGE_QP),
        Rule("sparsify", sparsify, 1, breaks_symmetry=True, min_qp_size=LARGE_QP),
    ),
    (
        Rule(
            "dependent equalities",
            remove_dependent_equalities,
            1,
            is_thorough=True,
            breaks_symmetry=True,
            min_qp_size=LARGE_QP,
        ),
    ),
)
SYMMETRIC_TIERS = tuple(tuple(rule for rule in tier if not rule.breaks_symmetry) for tier in TIERS)
QUICK_TIERS = (tuple(replace(rule, patience=2) for rule in TIERS[0]),)


def is_too_small_to_search(problem: Problem) -> bool:
    """Return whether this is an LP whose iterations take about as long whatever presolve removes.

    It is so if their fixed cost outweighs both the work on the entries and a factorisation, even a dense one.
    """
    return problem.Q is None and size_of(problem) < PASS_OVERHEAD and problem.A.shape[0] < FEW_ROWS


def tiers_for(problem: Problem) -> Sequence[Sequence[Rule]]:
    size = math.inf if problem.Q is None else size_of(problem)
    return [[rule for rule in tier if size >= rule.min_qp_size] for tier in TIERS]


def size_of(problem: Problem) -> float:
    return _weight(len(problem.row_lower), len(problem.c), problem.A.nnz)


def reduce(
    problem: Problem, clock: Clock, tiers: Sequence[Sequence[Rule]], *, needs_basis: bool, threads: int = 1
) -> Reduction:
    """Return what these rules leave. `needs_basis` skips the reductions that cannot restore a basis."""
    # Infinite bounds give NaN, which passes no test.
    with closing(Pool(threads)) as pool, np.errstate(invalid="ignore", over="ignore"):
        model = Model(problem, clock, pool, needs_basis=needs_basis)
        schedule = _Schedule(model, tiers)
        try:
            schedule.run_tiers(len(tiers))
        except Verdict as verdict:
            reduction = Reduction(problem, model, schedule.removed)
            reduction.accept(verdict)
            return reduction
    return Reduction(problem, model, schedule.removed)


class _Schedule:
    def __init__(self, model: Model, tiers: Sequence[Sequence[Rule]]) -> None:
        self.model, self.tiers = model, tiers
        self.removed: dict[str, Size] = {}
        self._weight = _weight(*model.size)
        self._progress = 0.0  # all that has been removed so far
        self._progress_at_last_pass: dict[str, float] = {}
        self._unproductive_passes: dict[str, int] = {}

    def run_tiers(self, depth: int) -> None:
        """Run the first `depth` tiers until none of their rules is due."""
        if depth == 0:
            return
        self.run_tiers(depth - 1)
        before = -1.0
        while before < self._progress:
            before = self._progress
            for rule in self.tiers[depth - 1]:
                if self._is_due(rule) and self._run(rule):
                    self.run_tiers(depth - 1)

    def _is_due(self, rule: Rule) -> bool:
        progress = self._progress - self._progress_at_last_pass.get(rule.name, -np.inf)
        if self._unproductive_passes.get(rule.name, 0) >= rule.patience:
            return progress > RESUME_SHARE * (self._weight + PASS_OVERHEAD)
        return progress > (0 if rule.is_cheap else REPEAT_SHARE * self._weight)

    def _run(self, rule: Rule) -> bool:
        """Make one pass, and return whether it removed anything."""
        self.model.clock.check()
        self._progress_at_last_pass[rule.name] = self._progress
        before = self.model.size
        rule.apply(self.model)
        if self.model.size == before and rule.is_cheap:
            return False
        rows, columns, nonzeros = (old - new for old, new in zip(before, self.model.size, strict=True))
        gain, self._weight = _weight(rows, columns, max(nonzeros, 0)), _weight(*self.model.size)
        if gain < PRODUCTIVE_SHARE * (_weight(*before) + PASS_OVERHEAD):
            self._unproductive_passes[rule.name] = self._unproductive_passes.get(rule.name, 0) + 1
        if gain:
            self._progress += gain
            if rule.is_thorough:
                self._progress_at_last_pass[rule.name] = self._progress
            so_far = self.removed.get(rule.name, (0, 0, 0))
            self.removed[rule.name] = so_far[0] + rows, so_far[1] + columns, so_far[2] + nonzeros
        model, (m, n, _) = self.model, self.model.size
        if model.Q is None and n and m + n < RENUMBERING_SHARE * (model.m + model.n):
            model.renumber()
        return gain > 0


def _weight(rows: int, columns: int, nonzeros: int) -> float:
    return rows + columns + NONZERO_WEIGHT * nonzeros
