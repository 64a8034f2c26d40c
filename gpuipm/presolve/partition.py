"""Finds an equitable partition of a model's rows and columns by colour refinement. A colour is a hash."""

from typing import NamedTuple

import numpy as np

from gpuipm._native import reductions
from gpuipm.presolve.entries import begins_run
from gpuipm.problem import Problem
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats, Hashes, Indices
from gpuipm.support.clock import Clock

MAX_CLASS_SHARE = 0.8  # of the rows and columns; with more classes, folding costs more than it saves
MAX_ROUNDS = 64  # a round moves one link along a chain, so without a limit the work could be quadratic
FAST_GROWTH = 1.03  # classes that multiply by this much in a round are only counted roughly
SAMPLE = 16_384  # colours from which the number of classes is estimated


class Classes(NamedTuple):
    """A partition of the rows or of the columns. Classes are numbered in the order of their first members."""

    label: Indices  # each member's class
    first: Indices  # each class's first member
    size: Floats


def refine_colours(problem: Problem, clock: Clock) -> tuple[Classes, Classes] | None:
    """Return the classes of the rows and of the columns, or None if they are too many or keep splitting.

    The partition is equitable unless two hashes collide, so the caller must check it.
    """
    limit = MAX_CLASS_SHARE * sum(problem.A.shape)
    rows = _hashed(problem.row_lower, problem.row_upper)
    columns = _hashed(problem.c, problem.lower, problem.upper)
    if _estimated_count(columns) > limit:
        return None
    A, weights = problem.A, reductions.mixed(problem.A.data.view(np.uint64))
    estimate, leaders = 0, list[Indices]()
    for _ in range(MAX_ROUNDS):
        clock.check()
        reductions.recolour(A.indptr, A.indices, weights, rows, columns)
        if leaders:
            added = _follow_splits(leaders[0], rows) + _follow_splits(leaders[1], columns)
            if not added:
                return _classes(leaders[0]), _classes(leaders[1])
            estimate += added
        else:
            earlier, estimate = estimate, _estimated_count(rows) + _estimated_count(columns)
            if estimate <= min(FAST_GROWTH * earlier, limit):
                leaders = [_leaders(rows), _leaders(columns)]
                estimate = _count(rows) + _count(columns)
        if estimate > limit:
            return None
    return None


def _hashed(*vectors: Floats) -> Hashes:
    hashes = np.ones(len(vectors[0]), dtype=np.uint64)
    for vector in vectors:
        hashes = reductions.mixed(hashes + (vector + 0.0).view(np.uint64))  # adding 0 turns -0 into 0
    return hashes


def _count(colours: Hashes) -> int:
    return int(np.count_nonzero(begins_run(np.sort(colours))))


def _estimated_count(colours: Hashes) -> int:
    """Return about the number of distinct colours. They are uniform, so the lowest are a fair sample."""
    factor = len(colours) // SAMPLE
    return _count(colours) if factor < 2 else factor * _count(colours[colours < np.uint64(2**64 // factor)])


def _leaders(colours: Hashes) -> Indices:
    """Return, for each member, the first one of its colour."""
    order = colours.argsort()
    begins = begins_run(colours[order])
    leader = np.empty(len(colours), dtype=np.intp)
    leader[order] = np.minimum.reduceat(order, begins.nonzero()[0])[begins.cumsum() - 1]
    return leader


def _follow_splits(leader: Indices, colours: Hashes) -> int:
    """Regroup those whose colour is no longer their leader's. Return the number of new classes."""
    parted = (colours != colours[leader]).nonzero()[0]
    leader[parted] = parted[_leaders(colours[parted])]
    return int(np.count_nonzero(leader[parted] == parted))


def _classes(leader: Indices) -> Classes:
    is_first = leader == np.arange(len(leader))
    label = sparse.starts_of(is_first)[leader]
    return Classes(label, is_first.nonzero()[0], np.bincount(label).astype(np.float64))
