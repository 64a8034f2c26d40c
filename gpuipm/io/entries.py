"""Array helpers for the entries that readers collect."""

import numpy as np
import scipy.sparse as sp

from gpuipm.support.arrays import Floats, Indices, Mask
from gpuipm.support.inputs import INFINITE_BOUND

_BLOCK = 2**15  # entries whose temporary arrays stay in the cache


def first_uses(keys: Indices) -> Indices:
    """Return, for each entry, the index of the first entry with the same key."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def repeats(keys: Indices) -> Mask:
    return first_uses(keys) != np.arange(len(keys))


def distinct(keys: Indices) -> Indices:
    """Return the distinct keys in order of first use."""
    return keys[np.sort(np.unique(keys, return_index=True)[1])]


def census(keys: Indices, size: int, is_counted: Mask | None = None) -> tuple[Indices, Indices]:
    """Return where each key from 0 to `size` - 1 is first used, and how often. Takes linear time."""
    first, counts = np.full(size, len(keys)), np.zeros(size, np.int64)
    for start in range(0, len(keys), _BLOCK):
        block = keys[start : start + _BLOCK]
        at = (
            np.arange(len(block))
            if is_counted is None
            else np.flatnonzero(is_counted[start : start + _BLOCK])
        )
        block = block[at].astype(np.intp)
        np.minimum.at(first, block, at + start)
        np.add.at(counts, block, 1)
    return first, counts


def repeats_below(keys: Indices, size: int) -> Mask:
    """Return `repeats(keys)` in linear time, for keys from 0 to `size` - 1."""
    is_repeat = np.ones(len(keys) + 1, bool)
    is_repeat[census(keys, size)[0]] = False
    return is_repeat[:-1]


def pair_keys(major: Indices, minor: Indices) -> Indices:
    return major.astype(np.int64) << 32 | minor


def with_infinities(bounds: Floats) -> Floats:
    return np.where(np.abs(bounds) >= INFINITE_BOUND, np.copysign(np.inf, bounds), bounds)


def last_bounds(column: Indices, sides: Floats, n: int) -> tuple[Floats, Mask]:
    """Apply bound entries in order. `sides` has their lower and upper bounds, NaN where they give none.

    Returns the same for the n columns, and which entries replace another value.
    """
    bounds = np.full((2, n), np.nan)
    is_replacing = np.zeros(len(column), bool)
    for side, bound in zip(sides, bounds, strict=True):
        at = np.flatnonzero(~np.isnan(side))
        last = np.full(n, -1)
        np.maximum.at(last, column[at], at)
        bound[last >= 0] = side[last[last >= 0]]
        is_replacing[last[column[at]][side[at] != bound[column[at]]]] = True
    return bounds, is_replacing


def mirrored(first: Indices, second: Indices, values: Floats, n: int) -> sp.csc_array:
    """Return the symmetric matrix with each entry on both sides of the diagonal. Repeats are summed."""
    upper = sp.csc_array((values, (np.minimum(first, second), np.maximum(first, second))), shape=(n, n))
    return sp.csc_array(upper + sp.triu(upper, 1).T)
