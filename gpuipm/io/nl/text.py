"""Turns the body of an .nl file in text form into records."""

import re

import numpy as np

from gpuipm._native.mps import tokenise
from gpuipm.io.messages import not_a_number, unsupported
from gpuipm.io.nl import header
from gpuipm.io.nl.records import MOST_FIELDS, SOS_SUFFIXES, Records
from gpuipm.io.source import Source

_SOS = re.compile(rb"\nS[ \t]*+\d++[ \t]++[1-9]\d*+[ \t]++(?:%b)\s" % b"|".join(SOS_SUFFIXES))


def records(source: Source, start: int) -> Records:
    if found := _SOS.search(source.data, start - 1):
        raise source.error(source.line_at(found.start() + 1), unsupported("SOS constraints"))
    body = np.frombuffer(re.sub(rb"#.*", b"", memoryview(source.data)[start - 1 :]), np.uint8)
    # A line's letter touches its first number. A blank after it makes it a word of its own.
    opens = np.flatnonzero(body[:-1] == ord("\n")) + 1
    folded = body[opens] | 0x20
    letters = np.where((folded >= ord("a")) & (folded <= ord("z")), body[opens], np.uint8(0))
    text = np.insert(body, opens[letters > 0] + 1, ord(" "))
    first, line, _, words, begin, end, values = tokenise(text, "", (), lambda: None)

    letter = letters[line - 2]  # the text's first line is the end of the header's last
    at, count = first[:-1] + (letter > 0), np.diff(first) - (letter > 0)
    fields = np.full((MOST_FIELDS, len(line)), np.nan)
    found_records = Records(source, letter, fields, count, line + header.LINES - 1)
    for k, field in enumerate(fields):
        has_field = np.flatnonzero(
            (count > k) & ((letter != ord("S")) | (k < 2))
        )  # a suffix's third is its name
        field[has_field] = values[words[at[has_field] + k]]
        for wrong in has_field[np.isnan(field[has_field])][:1]:
            word = words[at[wrong] + k]
            raise found_records.error(wrong, not_a_number(text[begin[word] : end[word]].tobytes().decode()))
    return found_records
