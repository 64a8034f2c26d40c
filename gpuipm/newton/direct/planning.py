"""Picks the formulation and the ordering of a direct solve, spending on the choice only what it can save.

No choice depends on a timer or on the number of threads.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm.devices import host
from gpuipm.devices.prices import Prices
from gpuipm.errors import InsufficientMemoryError
from gpuipm.newton.direct import costs
from gpuipm.newton.direct.costs import Plan
from gpuipm.newton.direct.formulation import Formulation, forming_products, formulate
from gpuipm.newton.direct.splitting import Split, split_columns
from gpuipm.newton.ordering.orderings import find_ordering
from gpuipm.newton.ordering.side_by_side import side_by_side
from gpuipm.options import Options
from gpuipm.support.arrays import Indices, Mask, largest
from gpuipm.support.clock import Clock
from gpuipm.support.sparse import lengths_of

DENSE_LENGTH, DENSE_OVER_MEAN = 40, 10  # a dense column passes both
DENSE_SHARE = 0.2  # of the work of forming A D A', for dense columns to be set aside
WIDE_BORDER = 400  # columns
SHORT_PIECE = 12  # entries. Shorter pieces need more linking rows, and longer ones cause more fill.
SHORT_LENGTH = 5  # An ordering would take such a column early, so the augmented system does not keep it.

# The entries of the normal matrix over those of the augmented one.
AUGMENTED_MAY_WIN, AUGMENTED_MAY_WIN_DISSECTED = 1.9, 1.2
NORMAL_IS_UNLIKELY, LARGE_NORMAL_IS_UNLIKELY = 8.0, 3.0
SMALL_PATTERN = 30_000  # entries; below this there is nothing to gain from a choice
LARGE_PATTERN = 1_000_000  # From here on dissection goes first: it mostly wins, and it uses all threads.
CLOSE_IN_SIZE = 1.5  # A matrix that is larger by more than this is not dissected as well.
AUGMENTED_HANDICAP = 1.15  # it needs more refinement
NORMAL_FILL = 1.3  # The fill of the normal matrix typically costs this much more than the augmented one's.

GREEDY_OVER_DISSECTION, FREE_GREEDY_SECONDS = 0.5, 0.08  # what the first greedy ordering may spend

# What dissection is hoped to save, of the flops and of all that the ordering decides, if all were fill.
HOPED_FLOPS, HOPED_ELIMINATION = 0.4, 0.15
HOPED_WAITING = 0.5  # It also gives a flatter tree, which matters on a GPU.
HOPED_AFTER_DISSECTION = 0.015  # Any later attempt is hoped to save this share of all that it decides.

# A graph is long and thin if its largest front has less than this share of the flops. A greedy ordering,
# which works inwards from the ends, may then beat dissection by far.
THIN_SHARE, HOPED_IF_THIN = 0.03, 0.25

SURELY_FITS_ROWS = 5000  # A full factor of this size is planned without a look at the free memory.

DISSECTION, MIN_FILL, MIN_DEGREE = "nested-dissection", "approximate-min-fill", "min-degree"


class _Matrix(NamedTuple):
    name: str
    formulation: Formulation

    @property
    def entries(self) -> int:
        return int(self.formulation.pattern.nnz)

    def price(self, ordering: str = DISSECTION) -> float:
        return costs.ordering_cost(self.formulation, ordering)


class TooManyFlops(Exception):
    """No ordering kept a factorisation within the caller's limit."""


def plan_factorisation(
    A: sp.csc_array,
    options: Options,
    prices: Prices,
    clock: Clock,
    coupling: sp.csc_array | None = None,
    most_flops: float = math.inf,
) -> Plan:
    """Return the plan that is cheapest at these prices. `coupling` is Q without its diagonal.

    Ordering a factor that is nearly full takes long, so it stops on passing `most_flops`, or the flops of the
    largest factor that memory can hold.
    """
    split = None if coupling is not None else _split(A, options, prices, clock)
    room = math.inf
    if sum(A.shape) > SURELY_FITS_ROWS:
        room = host.free_memory() + (prices.memory if prices.is_gpu else 0.0)
    # Of all factors with as many entries, a full one has the most flops.
    fitting_flops = max(2 * room / 8, SURELY_FITS_ROWS**2) ** 1.5 / 3
    matrix, limit = split.A if split else A, min(most_flops, fitting_flops)
    try:
        plan = _Planner(matrix, coupling, options, prices, clock, bool(split), limit).best_plan()
    except TooManyFlops:
        if most_flops < fitting_flops:
            raise
        cause = f"the Cholesky factor needs more than the {room / 2**30:.2f} GiB of memory that is free"
        raise InsufficientMemoryError(cause) from None
    return replace(plan, split=split) if split else plan


def _split(A: sp.csc_array, options: Options, prices: Prices, clock: Clock) -> Split | None:
    """Split dense columns if that is asked for, or if the device cannot keep them in the matrix."""
    if options.linear_solver == "split-columns":
        return split_columns(A, dense_columns(lengths_of(A)), DENSE_LENGTH - 2)  # a piece is in two links
    if prices.factors_indefinite or not (dense := dense_columns(lengths_of(A))).any():
        return None
    # Rows that are close in the elimination tree can share a piece with little more fill.
    bordered = formulate(A, dense, clock, math.inf)
    ordering = None if bordered is None else find_ordering(bordered.pattern, MIN_DEGREE, clock)
    if ordering is None:
        return None
    postorder = ordering.tree.postorder
    return split_columns(A, dense, SHORT_PIECE, np.argsort(postorder[postorder < A.shape[0]]))


@dataclass(eq=False)
class _Planner:
    A: sp.csc_array
    coupling: sp.csc_array | None
    options: Options
    prices: Prices
    clock: Clock
    is_split: bool
    most_flops: float
    plans: list[Plan] = field(default_factory=list)
    _normal: list[_Matrix] = field(default_factory=list)  # It stays empty if there is no choice of matrix.
    _normal_ratio: float = 0.0
    _unformed: Mask | None = None  # These are the dense columns of a normal matrix that seemed too full.

    @property
    def indefinite(self) -> bool:
        return self.prices.factors_indefinite

    def best_plan(self) -> Plan:
        matrices = self._first_matrices()
        if not matrices:
            raise InsufficientMemoryError("the Newton matrix has over 2^31 entries")
        if self.options.ordering != "auto":
            self._order_each(matrices, self.options.ordering)
        elif min(matrix.entries for matrix in matrices) >= LARGE_PATTERN:
            self._dissect(matrices, has_much_fill=False)
            self._order_greedily_if_thin()
        else:
            self._order_greedily_first(matrices)
        self._reconsider_normal()
        return self._best

    def _order_greedily_first(self, matrices: list[_Matrix]) -> None:
        """A greedy ordering is slow only where there is much fill, and there dissection takes over."""
        budget = FREE_GREEDY_SECONDS + GREEDY_OVER_DISSECTION * max(matrix.price() for matrix in matrices)
        self._order([(matrix, MIN_FILL) for matrix in matrices], budget)
        gave_up = len(self.plans) < len(matrices)
        if gave_up or self._dissection_may_pay():
            self._dissect(matrices, has_much_fill=True)
        if gave_up:
            self._order_greedily_if_thin()

    def _order_greedily_if_thin(self) -> None:
        if self._best.ordering.longest_column**3 / 3 < THIN_SHARE * self._best.ordering.flops:
            self._order_if_it_may_pay([(self._best_matrix, MIN_FILL)], HOPED_IF_THIN)

    def _dissect(self, matrices: list[_Matrix], *, has_much_fill: bool) -> None:
        """Dissect the most promising matrix. If its factor is still costly, try the other ways too."""
        if self._normal_ratio > AUGMENTED_MAY_WIN_DISSECTED:
            matrices = self._normal + self._augmented
        # Where the fill is known to matter, fewer entries fill in less.
        first, *others = sorted(matrices, key=_Matrix.price if has_much_fill else self._guessed_cost)
        self._order([(first, DISSECTION)])
        close = [matrix for matrix in others if matrix.price() < CLOSE_IN_SIZE * first.price()]
        if self.plans:
            self._order_if_it_may_pay([(matrix, DISSECTION) for matrix in close])
        else:
            self._order_each(others, DISSECTION)
        self._order_if_it_may_pay([(self._best_matrix, MIN_DEGREE)])

    def _guessed_cost(self, matrix: _Matrix) -> float:
        """Of an iteration, before any ordering. More rows can outweigh fewer entries."""
        handicap = AUGMENTED_HANDICAP if matrix.name == "augmented" else NORMAL_FILL
        return handicap * costs.cost_without_fill(matrix.formulation, self.prices)

    def _reconsider_normal(self) -> None:
        """Try the normal matrix after all, if the augmented one has filled in to more than its size."""
        if self._unformed is None:
            return
        best = self._best
        products = forming_products(lengths_of(self.A)[~self._unformed])
        forming = self.prices.seconds(traffic=costs.PER_PRODUCT * products)
        if forming >= best.cost or best.formulation.pattern.nnz >= LARGE_PATTERN:
            return
        normal = self._formed("cholesky", self._unformed, 2 * best.ordering.nonzeros)
        self._order_each(normal, best.ordering.name)

    @property
    def _best(self) -> Plan:
        if not self.plans:
            raise TooManyFlops
        return min(self.plans, key=_handicapped_cost)

    @property
    def _best_matrix(self) -> _Matrix:
        return _Matrix(self._best.name, self._best.formulation)

    def _first_matrices(self) -> list[_Matrix]:
        """Form the matrices that may win under a greedy ordering."""
        lengths = lengths_of(self.A)
        if self.options.linear_solver == "augmented":
            return self._formed("augmented", lengths > 1)
        if self.is_split or not self.indefinite:
            return self._formed("cholesky", np.zeros(len(lengths), dtype=bool))
        dense = dense_columns(lengths)
        if self.options.linear_solver == "cholesky":
            return self._formed("cholesky", dense)
        entries = 2 * int(lengths @ (lengths > 1))
        unlikely = NORMAL_IS_UNLIKELY if entries < LARGE_PATTERN else LARGE_NORMAL_IS_UNLIKELY
        self._normal = self._formed("cholesky", dense, unlikely * (entries + SMALL_PATTERN))
        if not self._normal:
            self._unformed = dense
            return self._augmented
        if not np.any((lengths > SHORT_LENGTH) & ~dense):
            return self._normal
        self._normal_ratio = self._normal[0].entries / (entries + SMALL_PATTERN / 2)
        may_win = 1.0 if dense.sum() > WIDE_BORDER else AUGMENTED_MAY_WIN  # a wide border fills in
        return self._normal if self._normal_ratio < may_win else self._normal + self._augmented

    @cached_property
    def _augmented(self) -> list[_Matrix]:
        return self._formed("augmented", lengths_of(self.A) > SHORT_LENGTH)

    def _formed(self, name: str, keep: Mask, most_entries: float = math.inf) -> list[_Matrix]:
        """Return one matrix, or none if it has too many entries."""
        if self.coupling is not None:
            keep = keep | (lengths_of(self.coupling) > 0)
            name = "augmented" if self.indefinite and self.coupling.nnz else name
        formulation = formulate(
            self.A, keep, self.clock, most_entries, self.coupling, self.options.threads or 1
        )
        return [] if formulation is None else [_Matrix(name, formulation)]

    def _dissection_may_pay(self) -> bool:
        best = self._best
        entries = best.formulation.pattern.nnz
        fill_share = 1 - entries / 2 / max(best.ordering.nonzeros, 1)
        if_all_fill = HOPED_FLOPS * self.prices.seconds(best.ordering.flops)
        if_all_fill += HOPED_ELIMINATION * best.elimination_cost
        hoped = if_all_fill * fill_share**2 + HOPED_WAITING * best.waiting_cost
        price = costs.ordering_cost(best.formulation, DISSECTION)
        return bool(entries > SMALL_PATTERN and costs.ITERATIONS * hoped > price)

    def _order_each(self, matrices: list[_Matrix], ordering: str) -> None:
        self._order([(matrix, ordering) for matrix in matrices])

    def _order_if_it_may_pay(
        self, candidates: list[tuple[_Matrix, str]], share: float = HOPED_AFTER_DISSECTION
    ) -> None:
        hoped = costs.ITERATIONS * share * self._best.elimination_cost
        self._order([(matrix, name) for matrix, name in candidates if matrix.price(name) < hoped], hoped)

    def _order(self, candidates: list[tuple[_Matrix, str]], budget: float = math.inf) -> None:
        """Order the candidates, side by side if there are threads.

        Each gives up once its flops alone cost more than the best plan. A greedy one also gives up once
        it has spent `budget`.
        """
        work = budget / costs.PER_GREEDY_VISIT
        limit = _handicapped_cost(self._best) * self.prices.flop_rate if self.plans else self.most_flops

        def plan(matrix: _Matrix, name: str, clock: Clock, threads: int) -> Plan | None:
            ordering = find_ordering(matrix.formulation.pattern, name, clock, limit, threads, work)
            return None if ordering is None else Plan(matrix.name, matrix.formulation, ordering, self.prices)

        tasks = [partial(plan, *candidate) for candidate in candidates]
        found = side_by_side(tasks, self.clock, self.options.threads or 1)
        self.plans += [each for each in found if each is not None]


def _handicapped_cost(plan: Plan) -> float:
    return plan.cost * (AUGMENTED_HANDICAP if plan.name == "augmented" else 1.0)


def dense_columns(lengths: Indices) -> Mask:
    dense = np.zeros(len(lengths), dtype=bool)
    if largest(lengths) <= DENSE_LENGTH:
        return dense
    for _ in range(2):  # the densest columns raise the mean, and can hide others behind it
        dense = lengths > max(DENSE_LENGTH, DENSE_OVER_MEAN * (lengths @ ~dense) / max(np.sum(~dense), 1))
    return dense & (forming_products(lengths[dense]) > DENSE_SHARE * forming_products(lengths))
