"""Reads the ten lines of text that open an .nl file, and refuses the features that they announce."""

import math
import re
import sys
from typing import NamedTuple

from gpuipm.io.messages import quoted, unsupported
from gpuipm.io.source import Source

LINES = 10
_AFTER_LETTER = rb"\d[ \t\d.eE+-]*+(?:#.*+)?\r?\n[ \t]*+\d++[ \t]++\d++[ \t]++\d"
OPENING = rb"[gbhz]" + _AFTER_LETTER
BINARY_OPENING = rb"[bhz]" + _AFTER_LETTER

_LEAST_COUNTS = (3, 2, 2, 2, 2, 2, 2, 2, 5)  # on lines 2 to 10; writers differ in how many more they give
_MOST_COUNTS = 6
_LONGEST_LINE = 4096
_BYTE_ORDERS = {0: "<" if sys.byteorder == "little" else ">", 1: "<", 2: ">"}


class Header(NamedTuple):
    options: tuple[int, ...]  # AMPL's own, which the .sol file must repeat
    tolerance: float | None  # likewise
    columns: int
    rows: int
    objectives: int
    binaries: range  # the columns
    integers: int  # how many, the binaries included
    row_entries: int
    objective_entries: int
    byte_order: str | None  # as `struct` spells it; None for text
    size: int  # in bytes


def read(source: Source) -> Header:
    if source.data[:1] not in (b"g", b"b"):
        is_variant = re.match(BINARY_OPENING, source.data)
        cause = "this variant of the binary .nl format is not supported; write it as text"
        raise source.error(1, cause if is_variant else "an .nl file begins with g or b")
    lines, size = [], 0
    for number in range(1, LINES + 1):
        if (end := source.data.find(b"\n", size)) < 0:
            raise source.cut_off("the rest of its header")
        text = source.data[size + (number == 1) : min(end, size + _LONGEST_LINE)]
        lines.append(text.partition(b"#")[0].decode(errors="replace").split())
        size = end + 1

    counts = [_counts(source, k, lines[k - 1], least) for k, least in enumerate(_LEAST_COUNTS, 2)]
    (n, m, objectives, _, _, logical), nonlinear, _, _, (_, functions, arithmetic, *_), discrete, entries = (
        counts[:7]
    )
    for line, is_used, feature in (
        (2, objectives > 1, "multiple objectives"),
        (2, logical, "logical constraints"),
        (3, nonlinear[2], "complementarity constraints"),
        (6, functions, "imported functions"),
    ):
        if is_used:
            raise source.error(line, unsupported(feature))
    if sum(discrete) > n:
        raise source.error(7, f"there are {sum(discrete)} integer variables, but only {n} variables")
    is_binary = source.data[:1] == b"b"
    if is_binary and arithmetic not in _BYTE_ORDERS:
        raise source.error(6, "the numbers are not in IEEE arithmetic; write the file as text")
    # The linear binary variables come last but for the other linear integer ones.
    binaries = range(n - discrete[1] - discrete[0], n - discrete[1])
    order = _BYTE_ORDERS[arithmetic] if is_binary else None
    options, tolerance = _options(source, lines[0])
    return Header(
        options, tolerance, n, m, objectives, binaries, sum(discrete), entries[0], entries[1], order, size
    )


def _counts(source: Source, line: int, words: list[str], least: int) -> list[int]:
    """Return the line's counts, filled up with zeros."""
    if len(words) < least or not all(re.fullmatch(r"[0-9]{1,18}", word) for word in words):
        raise source.error(line, f"expected {least} or more counts, but found {quoted(' '.join(words))}")
    return [*map(int, words), *[0] * _MOST_COUNTS][:_MOST_COUNTS]


def _options(source: Source, words: list[str]) -> tuple[tuple[int, ...], float | None]:
    """Read the first line: a count, that many options, and a tolerance if the second option is 3."""
    try:
        count, *rest = words or ["0"]
        options = tuple(map(int, rest[: int(count)]))
        tolerance = float(rest[len(options)]) if options[1:2] == (3,) else None
        if len(options) == int(count) and math.isfinite(tolerance or 0):
            return options, tolerance
    except (ValueError, IndexError):
        pass
    raise source.error(1, f"expected a count and that many options, but found {quoted(' '.join(words))}")
