"""The body of an .nl file as arrays. A record is a line of the text form: a letter or none, and numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuipm.errors import FileFormatError
from gpuipm.io.source import Source
from gpuipm.support.arrays import Floats, Indices, Mask

MOST_FIELDS = 3
SEGMENTS = "CJOGVrbdxkKS"
SOS_SUFFIXES = (b"sos", b"sosno")
SUM = 54  # the one operator that is read whose number of operands follows it
BOUND_FIELDS = (2, 1, 1, 0, 1)  # after the type: a range, an upper bound, a lower bound, none, and one value


@dataclass(frozen=True)
class Records:
    source: Source
    letter: NDArray[np.uint8]  # 0 for none
    fields: Floats  # MOST_FIELDS by the records; NaN where there is no number
    count: Indices  # of fields
    place: Indices  # the line, or in a binary file the byte

    def are(self, letters: str, at: Indices | slice = slice(None)) -> Mask:
        return np.isin(self.letter[at], list(letters.encode()))

    def error(self, at: int, cause: str) -> FileFormatError:
        has_ending = self.source.is_binary or self.source.data.endswith(b"\n")
        if at == len(self.place) - 1 and not has_ending and "cut off" not in cause:
            cause += "; the last line has no end, so the file may have been cut off"
        return error_at(self.source, int(self.place[at]), cause)

    def refuse(self, at: Indices, cause: str) -> None:
        if len(at):
            raise self.error(at[0], cause)

    def indices(self, at: Indices, field: int, size: int, noun: str) -> Indices:
        """Return a field that numbers one of `size` things."""
        values = self.fields[field, at]
        is_right = (values >= 0) & (values < size) & (values == np.floor(values))
        for k in np.flatnonzero(~is_right)[:1]:
            raise self.error(at[k], f"expected {noun} from 0 to {size - 1}, but found {values[k]:.12g}")
        return values.astype(np.int64)


def error_at(source: Source, place: int, cause: str) -> FileFormatError:
    return source.error(None, f"at byte {place}, {cause}") if source.is_binary else source.error(place, cause)


def spans(first: Indices, lengths: Indices, step: int = 1) -> Indices:
    """Return the ranges with the given starts and lengths, one after another."""
    return step * np.arange(lengths.sum()) + np.repeat(first - step * (np.cumsum(lengths) - lengths), lengths)
