"""Warns of valid LP text that its author probably meant otherwise. Most such slips become new columns.

No check changes the model. Programs write unused columns and strange names on purpose, so a file that a
program wrote needs more evidence for a warning than one that a person typed.
"""

import difflib
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gpuipm.io.lp import odd_names, syntax
from gpuipm.io.lp.columns import Columns
from gpuipm.io.lp.grammar import BOUNDED_NAMES, Role, Roles
from gpuipm.io.lp.lexer import Tokens, among
from gpuipm.io.messages import quoted
from gpuipm.io.names import Speller, disguised
from gpuipm.io.spelling import number
from gpuipm.support.arrays import Indices, Mask

# The comments with which modelling tools and solvers begin their files.
_SIGNATURE = re.compile(
    rb"(?im)\A\\\*.*\*\\$|^\\.*?(?:(?:written|generated) by|LP format|Problem name|ENCODING=|SCIP STATISTICS)"
)
_COMMENT_BYTES = 400  # of the file's start, and after its last backslash
# PuLP lets a name begin with a digit. It writes a blank after every coefficient, and no constant in a row.
_PULP = re.compile(rb"\\\* .{0,200} \*\\\nM(?:in|ax)imize\n[^\s:]{1,255}:")
_YEARS = (1900, 2100)
_CONSTANT_COMMENT = re.compile(rb"\\\* constant term = (\S{1,40}) \*\\")
_AFTER_COMMENT = re.compile(rb"\\\*[^\\\n]*+(?<=\*)\\[ \t]*+[^\s\\]")
_TEX = re.compile(syntax.TEX.encode())
_ORDINAL = re.compile(r"\d*(?:1st|2nd|3rd|\dth)(?![a-z])")
_DIGITS = b"0123456789"
_MOST_SPELT = 50  # names that are compared with all the others
_MOST_SUGGESTED = 2000  # names among which a loose match is sought
_MOST_WARNINGS = 10  # of one check; the rest are counted


@dataclass
class _File:
    tokens: Tokens
    roles: Roles
    columns: Columns
    is_signed: bool  # by the program that wrote it
    is_typed: bool
    is_blamed: Mask  # the columns that have had a warning

    def blame(self, causes: dict[int, str]) -> None:
        """Warn of columns where they first appear, unless an earlier check has."""
        new = sorted(j for j in causes if not self.is_blamed[j])
        self.is_blamed[new] = True
        for k, j in enumerate(new[:_MOST_WARNINGS], 1):
            count = len(new) - k + 1 if k == _MOST_WARNINGS else 1
            self.tokens.complaints.add(self.tokens.line(self.columns.first[j]), causes[j], count)

    def between(self, first: int, last: int) -> str:
        """Return the file's text from one token to another, both included."""
        end = self.tokens.ends(np.array([last]))[0]
        return self.tokens.source.data[self.tokens.start[first] : end].decode()


def check(tokens: Tokens, roles: Roles, columns: Columns, has_bound: Mask, offset: float) -> None:
    """Record the warnings. `has_bound` says which columns were given a lower and an upper bound."""
    bounded, listed = columns.tally(roles.find(*BOUNDED_NAMES)), columns.tally(roles.find(Role.LISTED))
    is_signed = bool(_SIGNATURE.search(tokens.source.data[:_COMMENT_BYTES]))
    # Programs that leave no comment give every column its bounds.
    is_typed = not is_signed and not np.all(bounded + listed)
    file = _File(tokens, roles, columns, is_signed, is_typed, np.zeros(columns.count, bool))

    _check_comments(tokens, offset)
    file.blame(disguised(columns.names, "column"))
    _check_shapes(file)
    _check_leading_digits(file)
    is_unused = columns.mentions == bounded + listed
    _check_unused(file, is_unused, np.vstack([has_bound, (listed > 0) & (bounded == 0)]), listed > 0)
    _check_constants(file)
    if is_typed:
        _check_hyphens(file)
        _check_lone_names(file, (columns.mentions == 1) & ~is_unused)


def _take_factors(file: _File) -> Mask:
    """Return which tokens are names in a sum with no sign of their own, so that a number may precede them."""
    return file.roles.are(Role.COST_NAME, Role.NAME, Role.FIRST_NAME) & file.tokens.are("v")


def _check_comments(tokens: Tokens, offset: float) -> None:
    source, add = tokens.source, tokens.complaints.add
    span = max(source.data.find(b"\\"), 0), source.data.rfind(b"\\") + _COMMENT_BYTES
    if found := _CONSTANT_COMMENT.search(source.data, *span):
        with suppress(ValueError):  # a comment that holds no number is no slip
            if offset == 0 != (constant := float(found[1])):
                cause = (
                    "the objective's constant is only in this comment, as GLPK writes it, and is left out; "
                    f"add {'-' if constant < 0 else '+'} {number(abs(constant))} to the objective"
                )
                add(source.line_at(found.start()), cause)
    if found := _AFTER_COMMENT.search(source.data, *span):
        add(
            source.line_at(found.start()),
            "the text after *\\ is ignored; a comment runs to the end of its line",
        )
    if found := _TEX.search(source.data, *span):
        before = source.data[source.data.rfind(b"\n", 0, found.start()) + 1 : found.start()]
        if before.strip() and b"\\" not in before:
            cause = f"{quoted(found[0].decode())} begins a comment, so the rest of the line is ignored"
            add(source.line_at(found.start()), cause)


def _check_shapes(file: _File) -> None:
    causes = {}
    for j, name in odd_names.odd_names(file.columns.text):
        if meaning := odd_names.meaning(name, file.columns.known, file.is_typed):
            causes[j] = f"{quoted(name)} is read as the name of one column; {meaning}"
    file.blame(causes)


def _check_leading_digits(file: _File) -> None:
    """Warn of names such as 2025_build, whose digits are read as a coefficient. People also write 3x."""
    tokens, columns = file.tokens, file.columns
    at = np.flatnonzero(_take_factors(file))
    at = at[among(tokens.bytes[tokens.start[at] - 1], _DIGITS)]
    is_slip = tokens.bytes[tokens.start[at]] == ord("_")
    is_never_apart = (columns.tally(at) == columns.mentions)[columns.of(at)]
    is_year = (np.abs(tokens.value[at - 1]) >= _YEARS[0]) & (np.abs(tokens.value[at - 1]) <= _YEARS[1])
    is_slip |= (columns.tally(at[is_year]) == columns.mentions)[columns.of(at)]
    if _PULP.match(tokens.source.data):
        is_slip |= is_never_apart
    for k in np.flatnonzero(is_never_apart)[:_MOST_SPELT]:
        is_slip[k] |= bool(_ORDINAL.match(file.between(at[k] - 1, at[k])))
    file.is_blamed[columns.of(at[is_slip])] = True
    tokens.warn(
        at[is_slip],
        lambda k: (
            f"{quoted(file.between(k - 1, k))} is read as {tokens.quote(k - 1)} times the column "
            f"{tokens.quote(k)}; a name cannot begin with a digit, so put a letter first"
        ),
    )


def _check_unused(file: _File, is_unused: Mask, has: Mask, is_listed: Mask) -> None:
    """Warn of columns that only Bounds or a list names. `has` says what each column is given there."""
    unused = np.flatnonzero(is_unused & ~file.is_blamed)
    if len(unused) == 0:
        return
    names = file.columns.names
    # A misspelling leaves the column that was meant without the bound, or off the list.
    lacks = ~np.vstack([has[:2], is_listed]) & ~is_unused
    wanting = np.flatnonzero(lacks[has[:, unused].any(axis=1)].any(axis=0))
    candidates = [names[j] for j in wanting.tolist()]
    speller, causes = Speller(candidates), {}
    is_side_open = (lacks[:2] & ~is_listed).any(axis=1)
    for rank, j in enumerate(unused[:_MOST_SPELT].tolist()):
        close = (
            candidates[k] for k in speller.meant_by(names[j]) if (lacks[:, wanting[k]] & has[:, j]).any()
        )
        meant = next(close, None)
        # With every column in Bounds, a file is still taken for typed if it leaves this side of one open.
        is_typed = file.is_typed or (not file.is_signed and (is_side_open & has[:2, j]).any())
        if meant is None and is_typed and rank < _MOST_WARNINGS:
            loose = difflib.get_close_matches(
                names[j][:100], [n[:100] for n in candidates[:_MOST_SUGGESTED]], 1, 0.5
            )
            meant = next(iter(loose), None)
        if meant or is_typed:
            hint = f"did you mean {quoted(meant)}?" if meant else "is it misspelt?"
            causes[j] = f"the column {quoted(names[j])} is in no row and not in the objective; {hint}"
    file.blame(causes)


def _check_constants(file: _File) -> None:
    """Warn of constants that are parts of names: 3e1 for 3 e1, the minutes of gen_08:00, or a whole name."""
    tokens = file.tokens
    is_constant = file.roles.are(Role.COST, Role.FIRST_NUMBER, Role.NUMBER) & ~np.roll(
        _take_factors(file), -1
    )
    at = np.flatnonzero(is_constant & ~np.roll(file.roles.are(Role.RANGE), -1))[:_MOST_SUGGESTED]
    if _PULP.match(tokens.source.data):
        tokens.warn(
            at[~file.roles.are(Role.COST, at=at) & (tokens.value[at] != 0)],
            lambda k: (
                f"{tokens.quote(k)} is read as a constant; if it is a column, begin its name with a letter"
            ),
        )
    powers, times = [], []
    for k in at.tolist():
        if (found := re.search(r"[eE]\d+$", tokens.text(k))) and found[0] in file.columns.known:
            powers.append(k)
        elif chr(tokens.kind[k - 1]) == "l" and re.search(r"\d:\d\d$", file.between(k - 1, k)):
            times.append(k)
    tokens.warn(
        np.array(powers, int),
        lambda k: f"{tokens.quote(k)} is read as a number; for a term of a column, put a blank before the e",
    )
    tokens.warn(
        np.array(times, int),
        lambda k: (
            f"{quoted(file.between(k - 1, k))} is read as a row's name and a constant; "
            "a name cannot hold a colon"
        ),
    )


def _check_hyphens(file: _File) -> None:
    """Warn of wind-farm, if neither part is ever named alone and the file sets its other signs apart."""
    tokens, columns = file.tokens, file.columns
    is_name = file.roles.are(Role.COST_NAME, Role.NAME)
    at = np.flatnonzero(is_name[:-1] & (tokens.value[1:] < 0) & tokens.are("NV")[1:])
    at = at[tokens.start[at + 1] == tokens.ends(at) + 1]
    if len(at) == 0 or not any(sign in tokens.source.data for sign in (b" + ", b" - ")):
        return
    is_second = is_name[at + 1]
    is_bound = (columns.tally(at) == columns.mentions)[columns.of(at)]
    seconds = at[is_second] + 1
    is_bound[is_second] &= (columns.tally(seconds) == columns.mentions)[columns.of(seconds)]
    # A number counts as a part only if no name follows it, and if the stem is named more than once.
    is_bound &= is_second | (~_take_factors(file)[at + 2] & (columns.mentions[columns.of(at)] > 1))
    at = at[is_bound]
    file.is_blamed[columns.of(at)] = True
    tokens.warn(
        at,
        lambda k: (
            f"{quoted(file.between(k, k + 1))} is read as a difference; a name cannot hold a hyphen, so use _"
        ),
    )


def _check_lone_names(file: _File, is_lone: Mask) -> None:
    """Warn of a column that is named once, if it is nearly another column or stands where a label would."""
    tokens, roles, columns = file.tokens, file.roles, file.columns
    lone: Indices = np.flatnonzero(is_lone & ~file.is_blamed)
    if not 0 < len(lone) <= _MOST_SPELT:
        return
    are_labelled = 2 * np.count_nonzero(roles.are(Role.LABEL)) >= np.count_nonzero(roles.are(Role.RHS)) > 1
    at = columns.first[lone]
    is_row_label = roles.are(Role.ROWS, Role.RHS, at=at - 1) & are_labelled
    is_objective_label = (at == 1) & ~tokens.opens_line[at] & tokens.opens_line[at + 1]
    is_label = (is_row_label | is_objective_label) & tokens.are("v", at) & tokens.are("NV", at + 1)

    speller, causes = Speller(columns.names), {}
    for j, may_be_label in zip(lone.tolist(), is_label.tolist(), strict=True):
        name = quoted(columns.names[j])
        # Of two names that are each used once, the later is blamed.
        meant = next((k for k in speller.meant_by(columns.names[j]) if k < j or not is_lone[k]), None)
        if meant is not None and not file.is_blamed[meant]:
            causes[j] = f"the column {name} is named only here; did you mean {quoted(columns.names[meant])}?"
        elif may_be_label:
            causes[j] = (
                f"{name} is read as a column, which is named only here; a label needs a colon after it"
            )
    file.blame(causes)
