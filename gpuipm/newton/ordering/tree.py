"""The elimination tree of an ordering, and the tree of separators that it holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuipm.support.arrays import Indices

PANEL = 32  # A GPU takes this many columns of a supernode in one step.


@dataclass(frozen=True, eq=False)
class EliminationTree:
    postorder: Indices
    sizes: Indices  # These are the subtrees' sizes, by place in the postorder.
    counts: Indices  # These are the lengths of the factor's columns, in the same places.

    @cached_property
    def height(self) -> float:
        """The most steps between a leaf and the root, where a step is a supernode or one of its panels."""
        size = len(self.sizes)
        steps = np.ones(size)
        steps[1:][(self.sizes[1:] > 1) & (self.counts[1:] == self.counts[:-1] - 1)] = 1 / PANEL
        # Each column lies above the places of its subtree, which end at its own.
        entered = np.bincount(np.arange(1, size + 1) - self.sizes, steps, size)
        return float((np.cumsum(entered - steps) + steps).max(initial=0.0))

    def separators(self, levels: int) -> tuple[Indices, Indices]:
        """Return an order with the same fill, and the sizes of its 2^levels - 1 blocks.

        The blocks form a binary tree, and go level by level, leaves first, as cuDSS takes them. A row is
        joined only to rows of its own block, and of the blocks above or below it. Below an empty block,
        all are empty.
        """
        parts, blocks = [np.arange(len(self.sizes))], list[np.ndarray]()
        for _ in range(levels - 1):
            cuts = [self._cut(part) for part in parts]
            blocks = [separator for separator, _, _ in cuts] + blocks
            parts = [side for _, *sides in cuts for side in sides]
        blocks = parts + blocks
        return self.postorder[np.concatenate(blocks)], np.array([len(b) for b in blocks], dtype=np.int32)

    def _cut(self, part: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Split the places of some whole subtrees into a separator and two sets of whole subtrees."""
        above = 2 * self.sizes[part] > len(part)
        if not above.any():
            above[-1:] = True
        rest = part[~above]
        starts = np.arange(1, len(rest) + 1) - self.sizes[rest]
        between = np.minimum.accumulate(starts[::-1])[::-1]  # The start of the whole subtree around each.
        middle = between[np.argmin(abs(2 * between - len(rest)))] if len(rest) else 0
        return part[above], rest[:middle], rest[middle:]
