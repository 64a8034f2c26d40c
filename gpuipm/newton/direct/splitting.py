"""Cuts dense columns into short pieces, which linking rows keep equal."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from gpuipm.support import sparse
from gpuipm.support.arrays import Indices, Mask


@dataclass(frozen=True, eq=False)
class Split:
    A: sp.csc_array  # with the linking rows last
    owner: Indices  # the column of the original that each piece is from
    source: Indices  # for each entry of A, its place among the original's entries and then 1 and -1

    def with_values(self, original: sp.csc_array) -> "Split":
        """The same split, of a matrix with the pattern that it was made from."""
        values = np.append(original.data, [1.0, -1.0])[self.source]
        return replace(self, A=sparse.by_columns(values, self.A.indices, self.A.indptr, self.A.shape))


def split_columns(A: sp.csc_array, dense: Mask, longest: int, rank: Indices | None = None) -> Split:
    """Cut each dense column into pieces of `longest` entries, whose rows follow one another in `rank`."""
    lengths, source = sparse.lengths_of(A), np.arange(A.nnz)
    if rank is not None:
        moved = dense.repeat(lengths).nonzero()[0]
        source[moved] = moved[np.lexsort((rank[A.indices[moved]], sparse.owners_of(lengths * dense)))]
    pieces = np.where(dense, -(-lengths // longest), 1)
    owner = sparse.owners_of(pieces)
    place = np.arange(len(owner)) - (np.cumsum(pieces) - pieces)[owner]
    starts = np.append(A.indptr[owner] + place * longest, A.nnz)
    later = np.flatnonzero(place)
    link = A.shape[0] + np.arange(len(later))
    rows = np.concatenate([A.indices[source], link, link])
    columns = np.concatenate([sparse.owners_of(np.diff(starts)), later, later - 1])
    source = np.concatenate([source, np.repeat([A.nnz, A.nnz + 1], len(later))])
    shape = A.shape[0] + len(later), len(owner)
    places = sp.csc_array((source, (rows.astype(np.int32), columns.astype(np.int32))), shape)
    return Split(places, owner, places.data).with_values(A)
