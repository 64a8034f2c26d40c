"""Turns LP text into arrays of tokens, each of a kind that is one letter.

A sign is merged into the next token, whose kind becomes a capital letter, and the star of `3 * x` is dropped.

    n N  number      v V  name       l  label, with its colon     < > =  comparison
    [ {  bracket     ] * ^ / :       i  the arrow of an indicator     + -  a sign with nothing to apply to
    ?  anything else     .  the end of the file
"""

import re
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from gpuipm._native.lp import lines_of, scan
from gpuipm.errors import FileFormatError
from gpuipm.io.complaints import Complaints
from gpuipm.io.lp import syntax
from gpuipm.io.messages import quoted
from gpuipm.io.source import Source
from gpuipm.support.arrays import Indices, Mask
from gpuipm.support.inputs import INFINITE_BOUND

KEYWORDS = (*syntax.SECTION_OF, syntax.FREE)
_NO_NAME = re.compile(f"(?m)^(?:[{''.join(syntax.LOOKALIKES)}]|.*\xa0)")


class Tokens:
    """The tokens of a file, and after them one for its end. Each distinct word has a number."""

    def __init__(self, source: Source) -> None:
        _refuse_split_characters(source)
        self.source, self.bytes = source, np.frombuffer(source.data, np.uint8)
        self.complaints = Complaints(source)
        self.start, self.word, self.kind, negated, opens_line, self._begin, self._end, values, keyword = scan(
            self.bytes, KEYWORDS, lambda: None
        )
        self.word_count = len(values)
        self.opens_line = opens_line.view(bool)
        self.keyword = keyword[self.word]  # its index in KEYWORDS, or -1
        # A number's value; 1 or -1 for a name or a bracket.
        self.value = np.where(np.isnan(values), 1.0, values)[self.word]
        self._huge = np.flatnonzero(self.value >= INFINITE_BOUND)
        np.negative(self.value, out=self.value, where=negated.view(bool))
        if not source.data.isascii():
            self._mark_false_names()

    def _mark_false_names(self) -> None:
        """Give the kind "?" to words that begin with a typographic sign or hold a no-break space."""
        text = self.lines(np.arange(self.word_count))
        if _NO_NAME.search(text):
            is_false = np.array([bool(_NO_NAME.match(word)) for word in text.split("\n")])
            self.kind[is_false[self.word]] = ord("?")

    def are(self, kinds: str, at: Indices | slice = slice(None)) -> Mask:
        return among(self.kind[at], kinds.encode())

    def are_spelt(self, keyword: str, at: Indices | slice = slice(None)) -> Mask:
        return self.keyword[at] == KEYWORDS.index(keyword)

    def ends(self, at: Indices) -> Indices:
        """Return the byte after each token's word."""
        word = self.word[at]
        return self.start[at] + self._end[word] - self._begin[word]

    def text(self, at: int) -> str:
        word = self.word[at]
        return self.source.data[self._begin[word] : self._end[word]].decode()

    def lines(self, words: Indices) -> str:
        """Return the words as one text, with a newline after each."""
        return str(lines_of(self.bytes, self._begin[words], self._end[words]).data, "utf-8")

    def texts(self, at: Indices) -> list[str]:
        return self.lines(self.word[at]).split("\n")[:-1]

    def quote(self, at: int) -> str:
        return quoted(self.text(at))

    def line(self, at: int) -> int:
        return self.source.line_at(int(self.start[at]))

    def error(self, at: int, cause: str) -> FileFormatError:
        return self.source.error(self.line(at), cause)

    def refuse(self, at: Indices, cause: Callable[[int], str]) -> None:
        if len(at):
            raise self.error(at[0], cause(at[0]))

    def warn(self, at: Indices, cause: Callable[[int], str]) -> None:
        if len(at):
            self.complaints.add(self.line(at[0]), cause(at[0]), len(at))

    def check_coefficients(self, is_coefficient: Mask) -> None:
        at = self._huge[is_coefficient[self._huge]]
        self.complaints.check_coefficients(
            self.value[at], lambda k: self.line(at[k]), lambda k: self.text(at[k])
        )


def among(codes: NDArray[np.uint8], wanted: Iterable[int]) -> Mask:
    """Test each code for being one of a few. Comparing bytes is far quicker than looking each one up."""
    first, *others = wanted
    found = codes == int(first)
    for code in others:
        found |= codes == int(code)
    return found


def _refuse_split_characters(source: Source) -> None:
    """Reject a backslash that may be the second byte of a character in Shift JIS, GBK or Big5."""
    if source.guessed_line and (found := re.search(rb"(?m)^[^\\\n]*[\x80-\xff]\\", source.data)):
        cause = "a backslash here may begin a comment or be part of a character"
        raise source.error(source.line_at(found.start()), cause)
