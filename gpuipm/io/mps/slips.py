"""Warns of names in an MPS file that were probably meant as other names."""

import numpy as np
import scipy.sparse as sp

from gpuipm.io.messages import quoted
from gpuipm.io.mps.cards import Deck
from gpuipm.io.names import disguised, is_misspelling
from gpuipm.support.arrays import Indices

_MOST_TYPED = 200  # columns; a person types no more


def check_names(deck: Deck, words: Indices, names: list[str], noun: str) -> dict[int, str]:
    """Warn of names that look like others or hold invisible characters, and return the causes."""
    causes = disguised(names, noun)
    _warn(deck, words, causes)
    return causes


def check_columns(deck: Deck, words: Indices, names: list[str], matrix: sp.csc_array) -> None:
    """Also warn where a misspelling splits a column: into neighbours of nearly one name that share no row."""
    if check_names(deck, words, names, "column") or len(names) > _MOST_TYPED:
        return
    rows = np.split(matrix.indices, matrix.indptr[1:-1])
    causes = {
        j: f"{quoted(names[j])} is read as another column than {quoted(names[j - 1])} above; is one misspelt?"
        for j in range(1, len(names))
        if is_misspelling(names[j], names[j - 1]) and not np.isin(rows[j], rows[j - 1]).any()
    }
    _warn(deck, words, causes)


def _warn(deck: Deck, words: Indices, causes: dict[int, str]) -> None:
    if causes:
        first = min(causes)
        deck.add(deck.first_line(words[first]), causes[first], len(causes))
