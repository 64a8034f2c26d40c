"""Reads MPS. docs/reference/formats.md has the rules for the points on which readers differ."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gpuipm.errors import FileFormatError
from gpuipm.io import entries
from gpuipm.io.messages import quoted, relaxed, unsupported
from gpuipm.io.mps import bounds, slips
from gpuipm.io.mps.cards import NAME_FIELDS, Cards, Deck
from gpuipm.io.mps.declared import FREE, ROW_TYPES, Columns, Rows
from gpuipm.io.mps.sections import Sections
from gpuipm.io.source import Source
from gpuipm.problem import Problem
from gpuipm.support.arrays import Floats, Indices, Mask

_MAXIMIZES = {
    stem + ending: stem == "MAX" for stem in ("MIN", "MAX") for ending in ("", "IMIZE", "IMISE", "IMUM")
}
_MARKERS = {"'INTORG'": 1, "'INTEND'": 0, "INTORG": 1, "INTEND": 0, "'SOSORG'": 2, "'SOSEND'": 2}
_NUMBERED = re.compile(r"(?m)^(.{71}) (?= {0,7}\S).{1,8} *+$")
_SAMPLE = 2**16  # bytes, in which most lines must have a number


def read(source: Source) -> Problem:
    """Read an MPS file. Free format is tried first, since it fails only on names that contain blanks."""
    failures: list[tuple[int, FileFormatError]] = []
    for deck in _readings(source):
        try:
            problem = _read(deck)
        except FileFormatError as error:
            failures.append((deck.failed_at or source.last_line + 1, error.with_traceback(None)))
            continue
        deck.report()
        return problem
    raise max(failures, key=lambda failure: failure[0])[1]  # the reading that got further


def _readings(source: Source) -> Iterator[Deck]:
    yield from (Deck(source, fixed) for fixed in (False, True))
    # Punched cards were numbered in columns 73 to 80, and some files still are.
    lines = re.findall(r"(?m)^[^*\n].*", source.data[:_SAMPLE].decode(errors="ignore"))
    if 2 * sum(bool(_NUMBERED.match(line)) for line in lines) > len(lines):
        plain = replace(source, data=bytearray(_NUMBERED.sub(r"\1", source.data.decode()), "utf-8"))
        yield from (Deck(plain, fixed) for fixed in (False, True))


def _read(deck: Deck) -> Problem:
    sections = Sections(deck)
    maximize = _maximizes(sections)
    rows = _rows(sections)
    columns, matrix = _columns(sections.cards("COLUMNS"), rows)
    row_lower, row_upper, offset = bounds.of_rows(sections, rows)
    lower, upper, is_integer = bounds.of_columns(sections.cards("BOUNDS"), columns)
    if is_integer.any():
        deck.warnings.append((None, relaxed(int(is_integer.sum()))))
    Q = _quadratic(sections, rows, columns)
    if deck.is_cut_off:
        raise deck.source.cut_off("ENDATA")
    kept = np.flatnonzero(rows.types != FREE)
    row_names, col_names = deck.texts(rows.words[kept]), deck.texts(columns.words)
    slips.check_names(deck, rows.words[kept], row_names, "row")
    slips.check_columns(deck, columns.words, col_names, matrix)
    return Problem(
        c=_dense_row(matrix, rows.objective),
        A=matrix[kept],
        row_lower=row_lower[kept],
        row_upper=row_upper[kept],
        lower=lower,
        upper=upper,
        offset=offset,
        maximize=maximize,
        Q=Q,
        row_names=row_names,
        col_names=col_names,
    )


def _maximizes(sections: Sections) -> bool:
    deck, setting = sections.deck, sections.setting("OBJSENSE")
    if setting is None:
        if re.match(rb"(?i)\*SENSE:Max", deck.source.data):
            cause = "a comment says to maximize, but with no OBJSENSE section the objective is minimized"
            deck.warnings.append((1, cause))
        return False
    line, word = setting
    if word.upper() not in _MAXIMIZES:
        raise deck.error(line, f"OBJSENSE is {quoted(word)}; it must be MIN or MAX")
    return _MAXIMIZES[word.upper()]


def _rows(sections: Sections) -> Rows:
    deck, cards = sections.deck, sections.cards("ROWS").without_comments(2)
    letters, words, line = cards.field(0), cards.field(1), cards.line
    types = deck.codes(letters, ROW_TYPES)
    # Gurobi gives each of several objectives a priority, a weight and two tolerances.
    is_ranked = (types == FREE) & (cards.count == 6) & ~np.isnan(deck.value[cards.field(2)])
    deck.refuse(is_ranked, line, lambda _: unsupported("multiple objectives"))
    cards.expect(cards.count == 2, "a row's type and name")
    deck.refuse(types < 0, line, lambda k: f"the row type {deck.quote(letters[k])} is not N, L, G or E")
    table = deck.table(words)
    if np.count_nonzero(table >= 0) < len(words):
        deck.refuse(entries.repeats(words), line, lambda k: f"the row {deck.quote(words[k])} is repeated")
    free = np.flatnonzero(types == FREE)
    objective = int(free[0]) if len(free) else -1
    if setting := sections.setting("OBJNAME"):
        heading, name = setting
        names = deck.texts(words[free])
        if name not in names:
            raise deck.error(heading, f"OBJNAME is {quoted(name)}, which is not an N row")
        objective = int(free[names.index(name)])
    return Rows(words, table, types, objective)


def _dense_row(matrix: sp.csc_array, i: int) -> Floats:
    """Return one row as a dense vector. Entries are assigned, since adding to zero would lose -0's sign."""
    at = np.flatnonzero(matrix.indices == i)
    dense = np.zeros(matrix.shape[1])
    dense[np.searchsorted(matrix.indptr, at, side="right") - 1] = matrix.data[at]
    return dense


def _columns(cards: Cards, rows: Rows) -> tuple[Columns, sp.csc_array]:
    """Return the columns, and their entries in every row of the file, N rows included."""
    deck = cards.deck
    cards, is_integer = _without_markers(cards.without_comments(1, rows.table))
    # In fixed format, a line with a blank name continues the column above it.
    is_named = (cards.count % 2 == 1) | (cards.indent < NAME_FIELDS[1][0])
    is_named[:1] = True
    fields = cards.count - is_named
    is_comment = (fields == 0) & cards.has_dollar_second()
    has_pairs = (fields == 2) | (fields == 4)
    cards.expect(has_pairs | is_comment, "a column, then one or two rows with a value each")

    names = cards.field(0)[is_named][np.cumsum(is_named) - 1]
    opens = np.flatnonzero(np.diff(names, prepend=-1))
    words = entries.distinct(names[opens])
    if len(words) < len(opens):
        deck.warn(
            entries.repeats(names[opens]),
            cards.line[opens],
            lambda k: f"the column {deck.quote(names[opens[k]])} comes back after others; it is read as one",
        )
    columns = Columns(words, deck.table(words), np.zeros(len(words), bool))
    columns.is_integer[columns.table[names[is_integer]]] = True

    card, row_words, value_words = cards.pairs(is_named)
    line, column = cards.line[card], columns.table[names][card]
    row = deck.look_up(rows.table, row_words, line, "row")
    values = _coefficients(deck, value_words, line)
    matrix = sp.csc_array((values, (row, column)), shape=(len(rows.words), len(words)))
    if matrix.nnz < len(values):
        deck.refuse(
            entries.repeats(entries.pair_keys(column, row)),
            line,
            lambda k: (
                f"the entry of column {deck.quote(words[column[k]])} in row "
                f"{deck.quote(row_words[k])} is repeated; keep one, or add them up"
            ),
        )
    return columns, matrix


def _without_markers(cards: Cards) -> tuple[Cards, Mask]:
    """Return the cards that hold entries, and whether each lies between INTORG and INTEND."""
    deck = cards.deck
    at = np.flatnonzero((cards.count >= 2) & np.isnan(deck.value[cards.field(cards.count - 1)]))
    at = at[deck.codes(cards[at].field(cards.count[at] - 2), {"'MARKER'": 0, "MARKER": 0}) == 0]
    markers = cards[at]
    words, line = markers.field(markers.count - 1), markers.line
    kinds = deck.codes(words, _MARKERS)
    deck.refuse(kinds == 2, line, lambda _: unsupported("SOS constraints"))
    deck.refuse(kinds < 0, line, lambda k: f"the marker {deck.quote(words[k])} is not 'INTORG' or 'INTEND'")
    is_integer = np.repeat(np.append(0, kinds) == 1, np.diff(at, prepend=0, append=len(cards)))
    if len(at) == 0:
        return cards, is_integer
    is_entry = np.ones(len(cards), bool)
    is_entry[at] = False
    return cards[is_entry], is_integer[is_entry]


def _coefficients(deck: Deck, words: Indices, line: Indices) -> Floats:
    values = deck.numbers(words, line)
    deck.check_coefficients(values, line.item, lambda k: deck.text(words[k]))
    return values


def _quadratic(sections: Sections, rows: Rows, columns: Columns) -> sp.csc_array | None:
    """Read Q. QUADOBJ and QSECTION list one triangle of it, and QMATRIX lists both."""
    deck, n = sections.deck, len(columns.words)
    objective = deck.text(rows.words[rows.objective]) if rows.objective >= 0 else None
    for section in sections.named("QSECTION"):
        if section.arguments and section.arguments[0] != objective:
            raise deck.error(section.line, unsupported("quadratic constraints (QSECTION of another row)"))
    cards = sections.cards("QUADOBJ", "QSECTION", "QMATRIX").without_comments(3, columns.table)
    if len(cards) == 0:
        return None
    cards.expect((cards.count == 3) | (cards.count == 5), "two columns and a value")
    card, second_words, value_words = cards.pairs(np.ones(len(cards), bool))
    line = cards.line[card]
    first = deck.look_up(columns.table, cards.field(0)[card], line, "column")
    second = deck.look_up(columns.table, second_words, line, "column")
    values = _coefficients(deck, value_words, line)

    is_half = np.isin(line, sections.cards("QMATRIX").line) & (first != second)
    keys = entries.pair_keys(first, second)
    mirror_keys = entries.pair_keys(second, first)
    deck.warn(
        entries.repeats(np.where(is_half, keys, np.minimum(keys, mirror_keys))),
        line,
        lambda _: "this entry of the quadratic objective is repeated; the values are added",
    )
    deck.warn(
        is_half & ~np.isin(mirror_keys, keys),
        line,
        lambda _: "QMATRIX lists both triangles, but this entry has no mirror image; each gets half of it",
    )
    matrix = entries.mirrored(first, second, np.where(is_half, values / 2, values), n)
    if not np.isfinite(matrix.data).all():
        largest = np.argmax(np.abs(values))
        raise deck.error(line[largest], "repeated entries add up to an infinite coefficient")
    return matrix
