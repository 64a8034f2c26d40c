"""Fill-reducing orderings of a symmetric pattern, and what the factor costs under each."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gpuipm._native import ordering as kernels
from gpuipm.newton.ordering.dissection import nested_dissection
from gpuipm.newton.ordering.staircase import staircase_order
from gpuipm.newton.ordering.tree import EliminationTree
from gpuipm.support.arrays import Indices
from gpuipm.support.clock import Clock


@dataclass(frozen=True, eq=False)
class Ordering:
    name: str
    order: Indices
    nonzeros: int
    flops: float
    longest_column: int
    tree: EliminationTree


def find_ordering(
    pattern: sp.csr_array,
    name: str,
    clock: Clock,
    flop_limit: float = math.inf,
    threads: int = 1,
    work_limit: float = math.inf,
) -> Ordering | None:
    """None if the ordering gave up on passing `flop_limit`. The result does not depend on `threads`.

    The approximate greedy orderings also give up once they have visited `work_limit` list entries.
    """
    starts, indices, dense = pattern.indptr, pattern.indices, _dense_degree(pattern)
    if name == "nested-dissection":
        order = nested_dissection(pattern, dense, clock, flop_limit, threads)
    elif name == "staircase":
        order = staircase_order(pattern, clock)
    elif name == "min-fill":
        order = kernels.least_fill_order(starts, indices, clock.check)
    else:
        by_fill = name == "approximate-min-fill"
        order = kernels.greedy_order(starts, indices, by_fill, dense, flop_limit, work_limit, clock.check)
    if order is None:
        return None
    postorder, sizes, lengths = kernels.elimination_tree(starts, indices, order)
    counts = lengths.astype(np.float64)
    tree = EliminationTree(postorder, sizes, lengths)
    return Ordering(name, order, int(counts.sum()), float(counts @ counts), int(lengths.max(initial=0)), tree)


def _dense_degree(pattern: sp.csr_array) -> int:
    """Rows with more neighbours go last: they would end there anyway, and they make ordering quadratic."""
    size = pattern.shape[0]
    return int(max(10 * math.sqrt(size), 5 * pattern.nnz / max(size, 1)))
