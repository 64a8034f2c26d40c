"""The symmetric matrix that is left when some of dx is eliminated from the Newton equations.

With the columns of A split into eliminated (e) and kept (k), it is

    [ A_e inverse(H_e) A_e'   A_k  ]
    [ A_k'             -H_k - Q_k  ]

Keeping no column gives the normal equations. Keeping the dense ones gives their Schur complement, since
the ordering puts them last. Keeping all but the shortest gives the augmented system. Q_k is
the off-diagonal part of a quadratic objective, whose columns are always kept.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from gpuipm._native import ordering as kernels
from gpuipm.devices.contract import SymmetricSystem
from gpuipm.newton.ordering.orderings import Ordering
from gpuipm.support import sparse
from gpuipm.support.arrays import Indices, Mask
from gpuipm.support.clock import Clock

MOST_PATTERN_ENTRIES = 2**31 - 1
PRODUCTS_PER_THREAD = 500_000


@dataclass(frozen=True, eq=False)
class Formulation:
    kept: Indices
    B: sp.csc_array  # A with its kept columns emptied, and a row of zeros for each of them
    C: sp.csc_array
    pattern: sp.csr_array
    products: float  # multiplications in forming the matrix

    def ordered(self, ordering: Ordering) -> SymmetricSystem:
        size = self.pattern.shape[0]
        negative = np.arange(size) >= size - len(self.kept)
        counts = ordering.nonzeros, ordering.flops
        return SymmetricSystem(
            self.B, self.C, negative, self.pattern, ordering.order, *counts, ordering.tree.separators
        )


def formulate(
    A: sp.csc_array,
    keep: Mask,
    clock: Clock,
    most_entries: float,
    coupling: sp.csc_array | None = None,
    threads: int = 1,
) -> Formulation | None:
    """None if the matrix has more than `most_entries` off its diagonal.

    `coupling` is the off-diagonal part of H. It may join kept columns only.
    """
    kept = keep.nonzero()[0]
    B, C = _split(A, kept, coupling)
    size, lengths = B.shape[0], sparse.lengths_of(B)
    rows, limit = sparse.transposed(B), int(min(most_entries, MOST_PATTERN_ENTRIES))
    products = forming_products(lengths)
    threads = min(threads, 1 + int(products + C.nnz) // PRODUCTS_PER_THREAD)
    lists = kernels.gram_pattern(
        rows.indptr, rows.indices, B.indptr, B.indices, C.indptr, C.indices, limit, threads, clock.check
    )
    if lists is None:
        return None
    pattern = sparse.by_rows(np.ones(len(lists[1]), dtype=bool), lists[1], lists[0], (size, size))
    return Formulation(kept, B, C, pattern, products)


def with_values(formulation: Formulation, A: sp.csc_array, coupling: sp.csc_array | None) -> Formulation:
    """The same formulation, of matrices that have the patterns that it was made from."""
    B, C = _split(A, formulation.kept, coupling)
    return replace(formulation, B=B, C=C)


def forming_products(lengths: Indices) -> float:
    return float(lengths @ (lengths + 1.0)) / 2


def _split(
    A: sp.csc_array, kept: Indices, coupling: sp.csc_array | None
) -> tuple[sp.csc_array, sp.csc_array]:
    """B and C."""
    (m, n), lengths = A.shape, sparse.lengths_of(A)
    if not len(kept):
        return A, sparse.zeros(m, m)
    eliminated = np.ones(n, dtype=bool)
    eliminated[kept] = False
    rest = sparse.take_columns(A, eliminated.nonzero()[0])
    B = sparse.by_columns(rest.data, rest.indices, sparse.starts_of(lengths * eliminated), (m + len(kept), n))
    return B, _border(A, kept, coupling)


def _border(A: sp.csc_array, kept: Indices, coupling: sp.csc_array | None) -> sp.csc_array:
    """[0 A_k; A_k' -Q_k]"""
    columns = sparse.take_columns(A, kept)
    (m, k), rows = columns.shape, sparse.transposed(columns)
    if coupling is not None:
        place = np.zeros(A.shape[1], dtype=np.int32)
        place[kept] = np.arange(k)
        Q = sparse.take_columns(coupling, kept)
        minus_Q = sparse.by_columns(-Q.data, place[Q.indices], Q.indptr, (k, k))
        columns = sparse.transposed(sparse.side_by_side(rows, minus_Q))
    rows = sparse.by_columns(rows.data, rows.indices + m, rows.indptr, (m + k, m))
    return sparse.side_by_side(rows, columns)
