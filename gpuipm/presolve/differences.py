"""Replaces a row that has most of its entries in common with another by the difference of the two.

Cumulative sums, sliding windows and repeated subexpressions become short recurrences. The row that is
subtracted, the parent, must be an equality, so an inequality gets a slack column. The interior-point
method would have given it one anyway.
"""

import copy

import numpy as np
import scipy.sparse as sp

from gpuipm.presolve.entries import argmax_by, mask_of, scrambled, sum_by
from gpuipm.presolve.stage import Stage
from gpuipm.presolve.tolerances import SAME_COEFFICIENT, is_moderate, without_rounding
from gpuipm.problem import Problem
from gpuipm.result import Point
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats, Indices
from gpuipm.support.clock import Clock

MIN_LENGTH = 10  # of a row that is compared with others
MAX_REMAINDER = 0.5  # the share of its length that a row's difference may have
MIN_SAVING = 0.25  # of all the nonzeros
MAX_MULTIPLE = 1e3
BINS = 4


class Differences(Stage):
    """The LP with rows T [A, -S]: S has the slacks, and T subtracts multiples of parents from targets."""

    def __init__(self, original: Problem, targets: Indices, parents: Indices, multiples: Floats) -> None:
        m = original.A.shape[0]
        lower, upper = original.row_lower.copy(), original.row_upper.copy()
        self._A, self._slack_rows = original.A, (mask_of(parents, m) & (lower != upper)).nonzero()[0]
        self._subtracted = sp.csc_array((multiples, (targets, parents)), shape=(m, m))
        rows, count = self._slack_rows, len(self._slack_rows)

        self.problem = problem = copy.copy(original)
        slacks = sparse.by_columns(np.full(count, -1.0), rows, np.arange(count + 1), (m, count))
        A = sparse.side_by_side(original.A, slacks)
        terms = self._subtracted @ A
        difference = A - terms
        sizes = abs(terms.multiply(difference != 0))
        problem.A = difference.multiply(abs(difference) > SAME_COEFFICIENT * sizes).tocsc()
        problem.A.sort_indices()
        problem.c = np.concatenate([original.c, np.zeros(count)])
        problem.lower = np.concatenate([original.lower, lower[rows]])
        problem.upper = np.concatenate([original.upper, upper[rows]])
        lower[rows] = upper[rows] = 0.0
        shift = sum_by(targets, multiples * lower[parents], m)
        problem.row_lower = without_rounding(lower - shift, np.abs(shift))
        problem.row_upper = without_rounding(upper - shift, np.abs(shift))

    def restore_point(self, point: Point) -> Point:
        n, y = self._A.shape[1], self.restore_dual_ray(point.y)
        y[self._slack_rows] = point.z[n:]
        return Point(point.x[:n], y, point.z[:n])

    def restore_dual_ray(self, ray: Floats) -> Floats:
        return ray - self._subtracted.T @ ray

    def restore_primal_ray(self, ray: Floats) -> Floats:
        return ray[: self._A.shape[1]]

    def reduce_point(self, point: Point) -> Point:
        # The parents form a forest, so (I - P)^-1 = (I + P)(I + P^2)(I + P^4)... has few factors.
        y, power = point.y, self._subtracted
        while power.nnz:
            y, power = y + power.T @ y, power @ power
        rows = self._slack_rows
        return Point(np.r_[point.x, (self._A @ point.x)[rows]], y, np.r_[point.z, point.y[rows]])


def row_differences(problem: Problem, clock: Clock) -> Differences | None:
    """Return the LP with its similar rows subtracted, or None if that would remove few nonzeros."""
    needed = MIN_SAVING * problem.A.nnz
    length = np.bincount(problem.A.indices, minlength=problem.A.shape[0])
    has_bound = is_moderate(problem.row_lower) | is_moderate(problem.row_upper)
    rows = ((length >= MIN_LENGTH) & has_bound).nonzero()[0]
    if length[rows].sum() <= needed:
        return None
    # A parent comes before its targets in this order, so the parents form no cycle.
    rows = rows[length[rows].argsort(kind="stable")]
    clock.check()
    targets, parents, multiples = _similar_rows(problem.A, rows)
    if length[rows][mask_of(targets, len(rows))].sum() <= needed:
        return None
    R = sparse.flipped(sparse.take_columns(sparse.transposed(problem.A), rows))
    remainder = sparse.lengths_of(R[targets] - sp.diags_array(multiples) @ R[parents]) + 1  # with a slack
    saving = length[rows[targets]] - remainder
    _, best = argmax_by(targets, saving.astype(np.float64), len(rows))
    best = best[best >= 0]
    best = best[remainder[best] <= MAX_REMAINDER * length[rows[targets[best]]]]
    if saving[best].sum() <= needed:
        return None
    return Differences(problem, rows[targets[best]], rows[parents[best]], multiples[best])


def _similar_rows(A: sp.csc_array, rows: Indices) -> tuple[Indices, Indices, Floats]:
    """Return pairs of a row and an earlier one that probably share most columns, and their ratio.

    This is one-permutation MinHash. The columns are dealt into bins in a random order, and similar rows
    are likely to have the same first column in each bin. Rows are numbered by their place in `rows`.
    """
    (m, n), length, no_entry = A.shape, sparse.lengths_of(A), np.iinfo(np.int64).max
    rank = scrambled(np.arange(n)).astype(np.int64)
    keys, slots = (rank >> 1 << 31).repeat(length), (rank % BINS * m).repeat(length)
    keys |= np.arange(A.nnz)  # the low bits say which entry is the first
    slots += A.indices
    least = np.full(BINS * m, no_entry)
    np.minimum.at(least, slots, keys)
    least = least.reshape(BINS, m)[:, rows]
    firsts, found = least >> 31, []
    for first, key in zip(firsts, least, strict=True):
        order = (key != no_entry).nonzero()[0]
        order = order[first[order].argsort(kind="stable")]
        follows = (np.diff(first[order]) == 0).nonzero()[0]
        target, parent = order[follows + 1], order[follows]
        found.append((target, parent, A.data[key[target] % 2**31] / A.data[key[parent] % 2**31]))
    targets, parents, multiples = map(np.concatenate, zip(*found, strict=True))
    agree = 2 * (firsts[:, targets] == firsts[:, parents]).sum(axis=0) > BINS
    kept = (agree & (np.abs(np.log(np.abs(multiples))) <= np.log(MAX_MULTIPLE))).nonzero()[0]
    kept = kept[np.unique(targets[kept] * len(rows) + parents[kept], return_index=True)[1]]
    return targets[kept], parents[kept], multiples[kept]
