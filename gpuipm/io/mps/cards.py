"""The lines of an MPS file ("cards") as arrays, so that a whole section is read in a few array operations.

Each distinct word has a number. What a word means (a row, a column, a value) is an array indexed by it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gpuipm._native.mps import tokenise
from gpuipm.errors import FileFormatError
from gpuipm.io.complaints import Complaints
from gpuipm.io.messages import not_a_number, quoted
from gpuipm.io.names import suggestion
from gpuipm.io.source import Source
from gpuipm.support.arrays import Floats, Indices, Mask

NAME_FIELDS = ((4, 12), (14, 22), (39, 47))  # the columns of fixed format in which a name may hold blanks
COMMENT_MARKS = "*$#"
ABSENT = -1  # the word past a line's end; tables over words keep a last entry for it
_MOST_FIELDS = 5
_MOST_SUGGESTED = 100_000  # names that an undeclared one is compared with


class Deck(Complaints):
    """A tokenised file."""

    def __init__(self, source: Source, fixed: bool) -> None:
        super().__init__(source)
        text = np.frombuffer(source.data, np.uint8)
        start, line, indent, self.words, self._begin, self._end, value = tokenise(
            text, COMMENT_MARKS, NAME_FIELDS if fixed else (), lambda: None
        )
        self.value = np.append(value, np.nan)
        self.length = np.append(self._end - self._begin, 0)
        self.initial = np.append(text[self._begin], np.uint8(0))
        self.is_marked = np.isin(self.initial, list(COMMENT_MARKS.encode()))
        self.failed_at = 0
        self.is_cut_off = False
        self._lines = start[:-1], np.diff(start).astype(np.int32), line, indent

    def cards(self) -> "Cards":
        """Return every line that is not a comment.

        An indented comment needs a space after its mark, since *RHS* is a valid name.
        """
        cards = Cards(self, *self._lines)
        is_lone_mark = self.is_marked & (self.length == 1)
        return cards[~is_lone_mark[cards.field(0)]] if is_lone_mark.any() else cards

    def text(self, word: Any) -> str:
        return "" if word == ABSENT else self.source.data[self._begin[word] : self._end[word]].decode()

    def texts(self, words: Indices) -> list[str]:
        data = self.source.data
        spans = zip(self._begin[words].tolist(), self._end[words].tolist(), strict=True)
        return [data[begin:end].decode() for begin, end in spans]

    def quote(self, word: Any) -> str:
        return quoted(self.text(word))

    def first_line(self, word: Any) -> int:
        return self.source.line_at(int(self._begin[word]))

    def table(self, words: Indices) -> Indices:
        """Return, for every word of the file, its index in `words`, or -1."""
        places = np.full(len(self.value), -1, np.int32)
        places[words] = np.arange(len(words))
        return places

    def codes(self, words: Indices, code_of: Mapping[str, int]) -> Indices:
        """Return the code of each word, in any letter case, or -1."""
        table = np.full(len(self.value), -1, np.int8)
        table[words] = 0
        distinct = np.flatnonzero(table[:-1] == 0)
        table[distinct] = [code_of.get(text.upper(), -1) for text in self.texts(distinct)]
        table[ABSENT] = -1
        return table[words]

    def error(self, line: Any, cause: str) -> FileFormatError:
        self.failed_at = int(line)
        if self.is_cut_off:
            cause += f"; also, the file ends on line {self.source.last_line} without ENDATA, as if cut off"
        return super().error(line, cause)

    def numbers(self, words: Indices, line: Indices) -> Floats:
        values = self.value[words]
        self.refuse(np.isnan(values), line, lambda k: not_a_number(self.text(words[k])))
        return values

    def look_up(self, table: Indices, words: Indices, line: Indices, noun: str) -> Indices:
        places = table[words]

        def cause(k: int) -> str:
            hint = suggestion(self.text(words[k]), self.texts(np.flatnonzero(table >= 0)[:_MOST_SUGGESTED]))
            return f"the {noun} {self.quote(words[k])} is not in {noun.upper()}S{hint}"

        self.refuse(places < 0, line, cause)
        return places


@dataclass(frozen=True)
class Cards:
    """Some lines of a deck: where the words of each start, how many it has, its number and its indent."""

    deck: Deck
    start: Indices
    count: Indices
    line: Indices
    indent: Indices

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, chosen: slice | Mask | Indices) -> Self:
        arrays = self.start, self.count, self.line, self.indent
        return type(self)(self.deck, *(array[chosen] for array in arrays))

    def field(self, place: int | Indices | Mask) -> Indices:
        words = self.deck.words.take(self.start + place, mode="clip")
        words[self.count <= place] = ABSENT
        return words

    def without_comments(self, first: int, names: Indices | None = None) -> Self:
        """Return the lines without their trailing comments.

        A comment starts at the first marked word, from field `first` on, that is not in the table `names`.
        """
        is_comment = self.deck.is_marked if names is None else self.deck.is_marked & (names < 0)
        if not is_comment.any():
            return self
        count = self.count.copy()
        for place in range(_MOST_FIELDS, first - 1, -1):
            # Straight after the first name, only $ begins a comment; anything else is a misspelt row.
            marks = is_comment & (self.deck.initial == ord("$")) if place == 1 else is_comment
            count[marks[self.field(place)]] = place
        return replace(self, count=count)

    def has_dollar_second(self) -> Mask:
        """Return whether each second word begins with $, even if `without_comments` has removed it."""
        return self.deck.initial[self.deck.words.take(self.start + 1, mode="clip")] == ord("$")

    def expect(self, right: Mask, shape: str) -> None:
        def cause(k: int) -> str:
            words = self.deck.words[self.start[k] :][: min(self.count[k], 2 * _MOST_FIELDS)]
            return f"expected {shape}, but found {quoted(' '.join(self.deck.texts(words)))}"

        self.deck.refuse(~right, self.line, cause)

    def pairs(self, skipped: Mask) -> tuple[Indices, Indices, Indices]:
        """Return (card, name, value) for the one or two pairs on each line.

        Where `skipped` is true, the pairs start after the line's first word.
        """
        card = np.repeat(np.arange(len(self)), (self.count - skipped) // 2)
        at = (self.start + skipped)[card]
        at[1:] += 2 * (card[1:] == card[:-1])
        return card, self.deck.words[at], self.deck.words[at + 1]
