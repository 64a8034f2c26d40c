"""Splits an MPS file at its section headings."""

import difflib
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from gpuipm.io.characters import odd_character
from gpuipm.io.messages import quoted, unsupported
from gpuipm.io.mps.cards import COMMENT_MARKS, Cards, Deck

_SETTINGS = ("NAME", "OBJSENSE", "OBJNAME")
_REFUSED = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
}
_SYNONYMS = {"OBJSENS": "OBJSENSE", "LAZYCONS": "ROWS", "USERCUTS": "ROWS", "QUADS": "QUADOBJ"}
_DATA = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "QSECTION", "ENDATA")
KEYWORDS = (*_SETTINGS, *_DATA, *_REFUSED, *_SYNONYMS)
_WITH_ARGUMENTS = ("CSECTION", "QSECTION", "QCMATRIX")
_MOST_SECTIONS = 10_000
_PREAMBLE = 8  # NAME, OBJSENSE and OBJNAME take no more lines than this


@dataclass(frozen=True)
class Section:
    keyword: str
    line: int
    arguments: list[str]  # the other words of the heading
    first: int  # the section's cards are [first, last)
    last: int


class Sections:
    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self._cards = deck.cards()
        self._sections = _split(self._cards)
        end = self._sections[-1]
        is_endless = end.keyword != "ENDATA" and len(self._sections) > _MOST_SECTIONS
        deck.is_cut_off = end.keyword != "ENDATA" and not is_endless
        title = self._sections[0]
        has_title = title.last > 0 and _opens_with_name(self._sections)
        for section in self._sections[has_title : -1 if is_endless else None]:
            self._check(section)
        if is_endless:
            raise deck.error(end.line, f"the file has more than {_MOST_SECTIONS:,} section headings")
        if has_title:
            deck.add(int(self._cards.line[0]), "the text above NAME is taken for a title, and ignored")
        if not self.named("ROWS"):
            raise deck.error(end.line, "the file has no ROWS section")
        if end.last < len(self._cards):
            deck.warnings.append((int(self._cards.line[end.last]), "the text after ENDATA is ignored"))

    def named(self, *keywords: str) -> list[Section]:
        return [section for section in self._sections if section.keyword in keywords]

    def cards(self, *keywords: str) -> Cards:
        spans = [(section.first, section.last) for section in self.named(*keywords)] or [(0, 0)]
        if len(spans) == 1:
            return self._cards[slice(*spans[0])]
        return self._cards[np.concatenate([np.arange(*span) for span in spans])]

    def setting(self, keyword: str) -> tuple[int, str] | None:
        """Return the line and value of OBJSENSE or OBJNAME, found on the heading's line or the next."""
        sections, cards = self.named(keyword), self.cards(keyword)
        if not sections:
            return None
        found = [(section.line, section.arguments[0]) for section in sections if section.arguments]
        if len(cards):  # then a marked word on the heading's line is a comment
            found = [(line, word) for line, word in found if word[0] not in COMMENT_MARKS]
        found += zip(cards.line.tolist(), self.deck.texts(cards.field(0)), strict=True)
        if len({word for _, word in found}) != 1:
            raise self.deck.error(max(found, default=[sections[0].line])[0], f"{keyword} takes one value")
        return found[0]

    def _check(self, section: Section) -> None:
        cards = self._cards[section.first : section.last]
        if section.keyword in _REFUSED and len(cards):
            feature = f"{_REFUSED[section.keyword]} ({section.keyword})"
            raise self.deck.error(section.line, unsupported(feature))
        if section.keyword in ("", "NAME"):
            stray = np.ones(len(cards), bool)
        elif section.keyword not in _SETTINGS:
            stray = (cards.indent == 0) & (cards.count == 1)
        else:
            return
        self.deck.refuse(
            stray,
            cards.line,
            lambda k: _not_a_section(self.deck.text(cards.field(0)[k])),
        )


def _not_a_section(word: str) -> str:
    hints = [f"it holds {character}"] if (character := odd_character(word)) else []
    hints += [
        f"did you mean {close}?" for close in difflib.get_close_matches(word[:20].upper(), KEYWORDS, 1, 0.8)
    ]
    return "; ".join([f"{quoted(word)} is not the name of an MPS section", *hints[:1]])


def _opens_with_name(sections: list[Section]) -> bool:
    """Return whether NAME comes before any data, so that what precedes all headings cannot be a section."""
    preamble = takewhile(lambda section: section.keyword in _SETTINGS, sections[1:])
    return any(section.keyword == "NAME" for section in preamble)


def _split(cards: Cards) -> list[Section]:
    """Return the sections up to ENDATA. An unnamed first one holds whatever precedes the first heading."""
    deck = cards.deck
    candidate = (cards.indent == 0) | (cards.count == 1)
    candidate[:_PREAMBLE] = True
    places = np.flatnonzero(candidate)
    codes = deck.codes(cards[places].field(0), {keyword: k for k, keyword in enumerate(KEYWORDS)})
    found, codes = cards[places[codes >= 0]], codes[codes >= 0]
    second, has_number = found.field(1), ~np.isnan(deck.value[[found.field(1), found.field(2)]]).all(axis=0)
    is_comment = deck.is_marked[second] & (deck.length[second] == 1)
    # A column, a row or a set may be called RHS too; but then a number follows.
    is_data = (found.count > 1) & ((found.indent > 0) | has_number) & ~is_comment
    is_data &= ~np.isin(KEYWORDS, _WITH_ARGUMENTS)[codes]
    is_setting = np.isin([_SYNONYMS.get(word, word) for word in KEYWORDS], _SETTINGS)[codes]
    is_data[: np.argmin(np.append(is_setting, False)) + 1] = False  # no data precedes the first other heading

    sections, keyword, line, first = [], "", 1, 0
    arguments: list[str] = []
    for k in np.flatnonzero(~is_data)[:_MOST_SECTIONS].tolist():
        place = int(np.searchsorted(cards.line, found.line[k]))
        sections.append(Section(keyword, line, arguments, first, place))
        keyword = _SYNONYMS.get(KEYWORDS[codes[k]], KEYWORDS[codes[k]])
        line, first = int(found.line[k]), place + 1
        words = deck.words[found.start[k] :][1 : min(found.count[k], 3)]
        arguments = [] if is_comment[k] else deck.texts(words)
        if keyword == "ENDATA":
            return [*sections, Section(keyword, line, arguments, first, first)]
    return [*sections, Section(keyword, line, arguments, first, len(cards))]
