"""The columns of an LP file, which it declares by naming them."""

from functools import cached_property

import numpy as np

from gpuipm.io.entries import census
from gpuipm.io.lp.grammar import BOUNDED_NAMES, USED_NAMES, Role, Roles
from gpuipm.io.lp.lexer import Tokens
from gpuipm.support.arrays import Indices


class Columns:
    """The columns, in the order in which they first appear."""

    def __init__(self, tokens: Tokens, roles: Roles) -> None:
        is_column = roles.are(*USED_NAMES, *BOUNDED_NAMES, Role.LISTED)
        first, mentions = census(tokens.word, tokens.word_count, is_column)
        self.first = np.sort(first[mentions > 0])  # the token that first names each column
        words = tokens.word[self.first]
        self.count, self.mentions = len(words), mentions[words]
        self.text = tokens.lines(words)  # the names, with a newline after each
        self.names = self.text.split("\n")[:-1]
        self._word, self._table = tokens.word, np.full(tokens.word_count, -1, np.int32)
        self._table[words] = np.arange(self.count)

    def of(self, at: Indices) -> Indices:
        """Return the column that each token names."""
        return self._table[self._word[at]]

    def tally(self, at: Indices) -> Indices:
        """Return how many of the tokens name each column."""
        return np.bincount(self.of(at), minlength=self.count)

    @cached_property
    def known(self) -> set[str]:
        return set(self.names)
