"""Turns the body of an .nl file in binary form into records.

A record is a letter, then integers of four bytes and doubles. One loop finds the records, and array
operations read their numbers. The type of a bound is a digit that stands where a letter would.
"""

import struct
from array import array

import numpy as np
from numpy.typing import NDArray

from gpuipm.io.messages import unsupported
from gpuipm.io.nl.expressions import OPERANDS, refusal
from gpuipm.io.nl.records import BOUND_FIELDS, MOST_FIELDS, SOS_SUFFIXES, SUM, Records, error_at, spans
from gpuipm.io.source import Source
from gpuipm.support.arrays import Indices

_TERM, _COUNT = "\x01", "\x02"  # stand for the records that have no letter
# The fields of each record, as `struct` spells them.
_LAYOUTS = {
    **dict.fromkeys("CdxkKlvo" + _COUNT, "i"),
    **dict.fromkeys("OJGS", "ii"),
    **dict.fromkeys("rb", ""),
    "V": "iii",
    "n": "d",
    "s": "h",
    _TERM: "id",
    **{str(kind): "d" * count for kind, count in enumerate(BOUND_FIELDS)},
}
_SIZES = {
    ord(letter): struct.calcsize(f"={layout}") for letter, layout in _LAYOUTS.items() if letter.isalnum()
}
_INTEGER, _TERM_SIZE = 4, 12
_REAL_SUFFIX = 4  # the bit of a suffix's kind that says its values are doubles


def records(source: Source, start: int, order: str) -> Records:
    data = np.frombuffer(source.data, np.uint8)
    lettered, blocks, lengths, counts = (np.array(found, np.int64) for found in _find(source, start, order))
    terms = spans(blocks, lengths, _TERM_SIZE)
    place = np.concatenate([lettered, terms, counts])
    kind = np.concatenate([data[lettered], np.repeat([ord(_TERM), ord(_COUNT)], [len(terms), len(counts)])])
    in_order = np.argsort(place, kind="stable")
    place, kind = place[in_order], kind[in_order].astype(np.uint8)

    fields, count = np.full((MOST_FIELDS, len(place)), np.nan), np.zeros(len(place), np.int8)
    found = Records(source, np.where(kind >= ord("A"), kind, np.uint8(0)), fields, count, place)
    for letter, layout in _LAYOUTS.items():
        at = np.flatnonzero(kind == ord(letter))
        byte, is_bound = place[at] + letter.isalnum(), letter.isdigit()
        count[at] = len(layout) + is_bound
        if is_bound:
            fields[0, at] = int(letter)
        for field, code in enumerate(layout, is_bound):
            fields[field, at] = _numbers(data, byte, order + code)
            found.refuse(at[np.isnan(fields[field, at])], "a number is NaN")
            byte += struct.calcsize(f"={code}")
    return found


def _numbers(data: NDArray[np.uint8], starts: Indices, code: str) -> NDArray[np.number]:
    dtype = np.dtype(code)
    at_every_byte = np.ndarray((len(data) - dtype.itemsize + 1,), dtype, data, strides=(1,))
    return at_every_byte[starts]


def _find(source: Source, at: int, order: str) -> tuple["array[int]", ...]:
    """Return the starts of lettered records, the starts and lengths of blocks of terms, and sums' counts."""
    data, unpack = source.data, struct.Struct(f"{order}I").unpack_from
    lettered, blocks, lengths, counts = (array("q") for _ in range(4))
    start = at
    try:
        while at < len(data):
            start, letter = at, chr(data[at])
            if (size := _SIZES.get(data[at])) is None:
                cause = (
                    unsupported("complementarity constraints")
                    if letter == "5"
                    else f"{letter!a} begins no record"
                )
                raise error_at(source, at, cause)
            lettered.append(at)
            at += 1 + size
            if letter in "JGV":
                blocks.append(at)
                lengths.append(unpack(data, start + 1 + _INTEGER)[0])
                at += _TERM_SIZE * lengths[-1]
            elif letter == "o":
                if (code := unpack(data, start + 1)[0]) == SUM:
                    counts.append(at)
                    at += _INTEGER
                elif code not in OPERANDS:  # its operands could not be passed over
                    raise error_at(source, start, refusal(code))
            elif letter in "dxkK":  # starting points and counts, which are not needed
                at += unpack(data, start + 1)[0] * (_TERM_SIZE if letter in "dx" else _INTEGER)
            elif letter == "S":
                kind, entries, length = struct.unpack_from(f"{order}III", data, start + 1)
                at += _INTEGER + length
                if entries and data[at - length : at] in SOS_SUFFIXES:
                    raise error_at(source, start, unsupported("SOS constraints"))
                at += entries * (_TERM_SIZE if kind & _REAL_SUFFIX else 2 * _INTEGER)
    except struct.error:
        at = len(data) + 1
    if at > len(data):
        raise error_at(source, start, "a record runs past the end of the file, which may have been cut off")
    return lettered, blocks, lengths, counts
