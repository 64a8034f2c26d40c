"""Picks the formulation and the ordering of a direct solve, from symbolic estimates of their cost.

Costs are in nanoseconds on a nominal core. They come from the structure alone, never from a timer,
so the same model always takes the same path.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gpuipm.arrays import Indices, Mask
from gpuipm.clock import Clock
from gpuipm.errors import InsufficientMemoryError
from gpuipm.newton.formulation import Formulation, forming_products, formulate
from gpuipm.newton.ordering import Ordering, find_ordering
from gpuipm.options import Options

PER_FLOP = 0.03
PER_PRODUCT = 0.7
PER_FACTOR_ENTRY = 5.0
PER_SOLVE_ENTRY = 0.8
PER_SOLVE_ROW = 15.0
PER_MATRIX_ENTRY = 3.0
PER_COLUMN = 10.0
PER_CALL = 4e4
SOLVES_PER_ITERATION = 5
MOST_BORDER_COLUMNS = 400


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    formulation: Formulation
    ordering: Ordering

    @property
    def factor_cost(self) -> float:
        ordering = self.ordering
        return (
            PER_FLOP * ordering.flops
            + PER_FACTOR_ENTRY * ordering.nonzeros
            + PER_PRODUCT * self.formulation.products
        )

    @property
    def solve_cost(self) -> float:
        B, C = self.formulation.B, self.formulation.C
        vectors = PER_CALL + PER_MATRIX_ENTRY * (B.nnz + C.nnz) + PER_COLUMN * B.shape[1]
        return PER_SOLVE_ENTRY * self.ordering.nonzeros + PER_SOLVE_ROW * B.shape[0] + vectors

    @property
    def cost(self) -> float:
        return self.factor_cost + SOLVES_PER_ITERATION * self.solve_cost

    @property
    def cost_ratio(self) -> float:
        return self.factor_cost / self.solve_cost


def plan_factorisation(A: sp.csc_array, options: Options, indefinite: bool, clock: Clock) -> Plan:
    lengths = np.diff(A.indptr)
    first = "min-fill" if options.ordering == "auto" else options.ordering
    best: Plan | None = None
    for name, keep in _candidates(lengths, options.linear_solver, indefinite):
        if best is not None and best.factor_cost < best.solve_cost:
            break
        budget = math.inf if best is None else best.cost
        if PER_PRODUCT * forming_products(lengths[~keep]) > budget:
            continue
        formulation = formulate(A, keep, clock, 2 * budget / PER_FACTOR_ENTRY)
        if formulation is None:
            continue
        ordering = find_ordering(formulation.pattern, first, clock, budget / PER_FLOP)
        if ordering is not None:
            plan = Plan(name, formulation, ordering)
            if (
                best is None
                or plan.cost
                < (0.7 if len(formulation.kept) > len(best.formulation.kept) else 1.4) * best.cost
            ):
                best = plan
    if best is None:
        raise InsufficientMemoryError("the Newton matrix has over 2^31 entries")
    if options.ordering == "auto":
        for name, price in (("min-degree", 30), ("nested-dissection", 300)):
            if 10 * best.factor_cost > price * best.formulation.pattern.nnz + 1e6:
                ordering = find_ordering(best.formulation.pattern, name, clock, best.cost / PER_FLOP)
                if ordering is not None:
                    best = min(best, Plan(best.name, best.formulation, ordering), key=lambda plan: plan.cost)
    return best


def _candidates(lengths: Indices, wanted: str, indefinite: bool) -> list[tuple[str, Mask]]:
    dense = lengths > max(40, 10 * lengths.sum() / max(len(lengths), 1))
    if not indefinite and dense.sum() > MOST_BORDER_COLUMNS:
        dense = lengths > np.sort(lengths)[-MOST_BORDER_COLUMNS - 1]
    normal = [("cholesky", dense)] * bool(dense.any()) + [("cholesky", np.zeros_like(dense))]
    if wanted == "cholesky" or not indefinite:
        return normal
    if wanted == "augmented":
        return [("augmented", lengths > 1)]
    return [*normal, ("augmented", lengths > 2)]
