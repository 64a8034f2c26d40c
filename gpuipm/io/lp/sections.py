"""Finds the section headings of an LP file.

Rows and columns may be named gen or end, so a keyword is a heading only where a name would not be valid.
"""

import re
from typing import NamedTuple

import numpy as np

from gpuipm.io.lp import faults, syntax
from gpuipm.io.lp.lexer import KEYWORDS, Tokens
from gpuipm.io.messages import unsupported
from gpuipm.support.arrays import Indices, Mask

_SECTIONS = list(dict.fromkeys(syntax.SECTION_OF.values()))
_SECTION_OF = np.array([_SECTIONS.index(syntax.SECTION_OF[word]) for word in KEYWORDS[:-1]], np.int8)
_IS_PHRASE = np.array([bool(re.search("[ -]", word)) for word in KEYWORDS])


class Headings(NamedTuple):
    """The tokens that begin sections, from Minimize or Maximize to End."""

    at: Indices
    section: Indices

    def are(self, *names: str) -> Mask:
        return np.array([name in names for name in _SECTIONS])[self.section]

    def where(self, is_kept: Mask | slice) -> "Headings":
        return Headings(self.at[is_kept], self.section[is_kept])


def headings(tokens: Tokens) -> Headings:
    """Return the headings. Raise an error unless the file reaches End."""
    at = np.flatnonzero((tokens.keyword >= 0) & ~tokens.are_spelt(syntax.FREE))
    found = Headings(at, _SECTION_OF[tokens.keyword[at]])
    is_sense = found.are(syntax.MINIMIZE, syntax.MAXIMIZE)
    if len(at) == 0 or at[0] != 0 or not is_sense[0]:
        raise faults.unexpected(tokens, 0, "Minimize or Maximize")
    found = _without_names(tokens, found.where(~is_sense | (at == 0)))

    ends = np.flatnonzero(found.are(syntax.END))
    if len(ends):
        found = found.where(slice(ends[0] + 1))
    _check_order(tokens, found)
    if len(ends) == 0:
        raise faults.missing_end(tokens)
    after = np.arange(found.at[-1] + 1, min(found.at[-1] + 2, len(tokens.kind) - 1))
    tokens.warn(after, lambda _: "the text after End is ignored")
    return found


def _without_names(tokens: Tokens, found: Headings) -> Headings:
    at = found.at
    before, after = at - 1, at + 1
    is_certain = _IS_PHRASE[tokens.keyword[at]] | (at == 0)  # no name is spelt like "subject to"
    opens_line, ends_line = tokens.opens_line[at], tokens.opens_line[after] | tokens.are(".", after)
    # "Bounds:" is a heading, but "end: x >= 1" is a row.
    is_label = tokens.are("l", at) & opens_line & ends_line
    is_certain |= is_label & (tokens.are("l", after) | tokens.are_spelt("bounds", at))

    is_possible = tokens.are("v", at) & ~tokens.are("<>=*[{", before) & ~tokens.are("<>=", after)
    is_possible &= opens_line | tokens.are("vV", before)
    # A sign continues a sum, unless it begins a first row or a first bound.
    has_sign = tokens.are("NV", after) & ~is_certain
    may_take_sign = found.are(syntax.CONSTRAINTS, syntax.BOUNDS)
    is_possible &= np.where(has_sign, may_take_sign, ends_line | ~tokens.are_spelt(syntax.FREE, after))

    is_kept = is_certain | is_possible
    found, has_sign, is_firm = found.where(is_kept), has_sign[is_kept], (is_certain | opens_line)[is_kept]
    # Once a list of names has begun, only a keyword that opens a line ends it.
    is_list = found.are(syntax.INTEGERS, syntax.BINARIES)
    is_kept = is_firm | (_latest_before(is_list) < _latest_before(is_firm))
    found, has_sign = found.where(is_kept), has_sign[is_kept]
    return found.where(~has_sign | (found.section != np.roll(found.section, 1)))


def _latest_before(is_marked: Mask) -> Indices:
    """Return, for each entry, the index of the last marked one before it, or -1."""
    return np.maximum.accumulate(np.append(-1, np.where(is_marked, np.arange(len(is_marked)), -1)[:-1]))


def _check_order(tokens: Tokens, found: Headings) -> None:
    is_refused = found.are(*syntax.REFUSED)[:-1] & (np.diff(found.at) > 1)
    is_late = found.are(syntax.INTEGERS, syntax.BINARIES)[:-1] & found.are(syntax.CONSTRAINTS)[1:]
    for k in np.flatnonzero(is_refused | is_late)[:1]:
        if is_refused[k]:
            raise tokens.error(found.at[k], unsupported(_SECTIONS[found.section[k]]))
        raise tokens.error(
            found.at[k + 1], f"constraints cannot follow the section {tokens.quote(found.at[k])}"
        )
