"""Words the error for a token that the grammar does not allow, with what its author probably meant."""

import difflib
import re
from typing import NamedTuple

import numpy as np

from gpuipm.errors import FileFormatError
from gpuipm.io.characters import odd_character
from gpuipm.io.lp import syntax
from gpuipm.io.lp.lexer import Tokens
from gpuipm.io.messages import not_a_number, quoted, unsupported

_REACH = 200  # bytes of a line, on each side of a token, that are searched for the cause
_HEADINGS = [word for word in syntax.SECTION_OF if len(word) > 4]
_COMMENT = "a comment begins with \\"
_SEMICOLON = "the LP format ends no statement with a semicolon; remove it"


class _Place(NamedTuple):
    """A token's line, in two parts: what precedes the token, and the rest."""

    before: str
    after: str

    @property
    def line(self) -> str:
        return self.before + self.after

    @property
    def word(self) -> str:
        """Return the text between blanks that the token is part of."""
        return re.split(r"\s", self.before)[-1] + re.split(r"\s", self.after)[0]


def _place(tokens: Tokens, at: int) -> _Place:
    data, start = tokens.source.data, int(tokens.start[at])
    before = data[max(start - _REACH, 0) : start].rpartition(b"\n")[2]
    after = data[start : start + _REACH].partition(b"\n")[0]
    return _Place(before.decode(errors="ignore"), after.decode(errors="ignore"))


def unexpected(
    tokens: Tokens, at: int, wanted: str, hint: str | None = None, is_unfinished: bool = False
) -> FileFormatError:
    """Return the error for the token `at`. `hint` is the cause to give if the text shows no other.

    With `is_unfinished`, a statement that stops short at the end of a line is blamed, and not the next line.
    """
    if chr(tokens.kind[at]) in "+-":  # with no term to apply to
        hint = "a number or a name must follow the sign"
        if chr(tokens.kind[at + 1]) in "?l" and not tokens.opens_line[at + 1]:
            at, hint = at + 1, None
    text, previous = tokens.text(at), max(at - 1, 0)
    if re.match(r"[\d.].*,", text):
        return tokens.error(at, not_a_number(text))
    if text.startswith(syntax.LOOKALIKES):
        return tokens.error(at, f"{quoted(text)} begins with a typographic sign; use the ASCII one")
    if len(tokens.kind) > 2 and re.match(r"(?i)multi-?obj", _place(tokens, 1).after):
        return tokens.error(1, unsupported("multiple objectives"))
    for k in (previous, at):
        if cause := _of_word(tokens, k):
            return tokens.error(k, cause)

    blamed, found = at, f"found {quoted(text)}" if text else "found the end of the file"
    if is_unfinished and tokens.opens_line[at]:
        blamed, found = previous, f"the line ends after {tokens.quote(previous)}"
    hint = (
        _of_line(tokens, at, _place(tokens, blamed), _place(tokens, previous)) or hint or _of_pair(tokens, at)
    )
    return tokens.error(blamed, f"expected {wanted}, but {found}" + (f"; {hint}" if hint else ""))


def _of_word(tokens: Tokens, at: int) -> str | None:
    """Return what is wrong with a token that was taken for a name, wherever it stands."""
    text, kind = tokens.text(at), chr(tokens.kind[at])
    if text.startswith(";") or text.endswith(";"):
        return f"found {quoted(text)}, but {_SEMICOLON}"
    if text.lower() == "nan":
        return f"{quoted(text)} is not a number; a value was missing when the file was written"
    if kind != "l" and (character := odd_character(text, syntax.OPERATORS)):
        return f"{quoted(text)} holds {character}"
    line = _place(tokens, at).line.partition("\\")[0].strip(" \t:")
    if at > 0 and line.lower() not in syntax.SECTION_OF and (heading := _nearest_heading(line)):
        return f"expected +, - or a section heading, but found {quoted(line)}; did you mean {heading!r}?"
    return None


def _nearest_heading(line: str) -> str | None:
    if re.fullmatch(r"(?i)constraints?|s\.t|s/t|subj\w*", line):
        return syntax.CONSTRAINTS
    if not re.fullmatch(r"[A-Za-z][A-Za-z _.-]{3,20}", line):
        return None
    return next(map(str.title, difflib.get_close_matches(line.lower(), _HEADINGS, 1, 0.8)), None)


def _of_line(tokens: Tokens, at: int, place: _Place, previous: _Place) -> str | None:
    """Return a cause that the text around the token shows."""
    kind, word = chr(tokens.kind[at]), place.word
    if re.search("!=|<>", place.line):
        return "there is no comparison for 'not equal'"
    if re.search(r"(?:^|\s)(?:[#%!]|//|/\*)|^\s*\*", place.before + place.after[:2]):
        return _COMMENT
    if found := re.search(syntax.TEX, previous.line):
        return f"{quoted(found[0])} on line {tokens.line(max(at - 1, 0))} begins a comment"
    has_colon = kind in "l:" or chr(tokens.kind[at - 1]) == "l"
    if has_colon and re.search(r"[^\s:]:[^\s:]" if place.before.strip() else r"\d:\d", word):
        return (
            f"a name cannot hold a colon, as {quoted(word.rstrip(':'))} does, since a colon ends a row's name"
        )
    if re.search(r"\d[_'\u2019]\d{3}\b", place.before[-9:] + place.after[:9]):
        return "a number holds no thousands separator"
    if re.search(r"[$\xa3\u20ac]\d|\d[%$\xa3\u20ac]", place.before[-9:] + place.after[:9]):
        return "a number takes no unit or other mark"
    if word.endswith(";"):
        return _SEMICOLON
    if re.search(r"(?:^|[-+<>=])[\d.]+_", word) or (
        kind in "nN?" and re.match(r"[\d.]+[^\W\d]|\.\D", place.after)
    ):
        return "a name cannot begin with a digit or a period"
    if kind == "/":
        return "there is no division; write a coefficient as a decimal, as in 0.5 x"
    if kind == "*" and not is_quadratic(tokens, at):
        return "a term is one number and then a name, as in 2 x"
    for text in (tokens.text(at), tokens.text(max(at - 1, 0))):
        if text.count("(") != text.count(")") or text.startswith("("):
            return syntax.PARENTHESES
    if kind in "[{" and not is_quadratic(tokens, at):
        return "brackets do not group linear terms, and an index holds no blank"
    return (
        "a comma separates nothing in this format"
        if re.search(r",\s*$", place.before) or word.endswith(",")
        else None
    )


def _of_pair(tokens: Tokens, at: int) -> str | None:
    """Return a cause that the token and the one before it suggest."""
    if at == 0:
        heading = _nearest_heading(tokens.text(0))
        return f"did you mean {heading!r}?" if heading else _COMMENT
    pair = "" if tokens.opens_line[at] else chr(tokens.kind[at - 1]).lower() + chr(tokens.kind[at])
    if pair in ("vl", "nl", "-l", "+l"):
        return "a row's name cannot hold a blank or a sign"
    if pair == "nv" and tokens.ends(np.array([at - 1]))[0] == tokens.start[at]:
        return "a number takes no unit, and a name cannot begin with a digit"
    if pair in ("vv", "vn"):
        return "a sign or a colon may be missing, and a name cannot hold a blank"
    return "a name cannot begin with a digit, and a number cannot hold a blank" if pair == "nn" else None


def is_quadratic(tokens: Tokens, at: int) -> bool:
    """Return whether a token shows a square or a product of columns."""
    before, kind, after = map(chr, tokens.kind[at - 1 : at + 2].tobytes().ljust(3))
    if kind in "[{":
        return bool(re.match(rb"[^\]]*[*^]", tokens.kind[at : at + _REACH].tobytes()))
    return kind == "^" or (kind == "*" and before in "vV" and after in "vV*")


def in_objective(tokens: Tokens, at: int) -> str | None:
    kind = chr(tokens.kind[at])
    if is_quadratic(tokens, at):
        return "quadratic terms are written as + [ 2 x ^ 2 + 4 x * y ] / 2"
    if syntax.SECTION_OF.get(tokens.text(at).lower()) in (syntax.MINIMIZE, syntax.MAXIMIZE):
        return unsupported("multiple objectives")
    if kind == "=" and (at == 2 or chr(tokens.kind[at - 2]) == "l"):
        return f"a colon follows the objective's name, as in {quoted(tokens.text(at - 1) + ': 2 x + y')}"
    if kind in "<>=" or (kind in "lnv" and tokens.opens_line[at]):
        return "there is one objective, and Subject To must precede the rows"
    return None


def in_bound(tokens: Tokens, at: int) -> str | None:
    line, pair = _place(tokens, at).line.partition("\\")[0], tokens.kind[at - 1 : at + 1].tobytes()
    if re.search(rb"[<>=][vV]", pair) and not tokens.opens_line[at]:
        return "a bound is a number; a comparison of columns belongs under Subject To"
    is_row = chr(tokens.kind[at]) in "Vl" or re.search(r"(?:^|[\s<>=+-])[\d.]+\s*[^\W\d_eE]", line)
    return "a bound has no label, coefficient or sum; rows belong under Subject To" if is_row else None


def missing_end(tokens: Tokens) -> FileFormatError:
    last = len(tokens.kind) - 2
    if re.fullmatch(r"(?i)\W*end\W+|\W+end|endata", tokens.text(last)):
        return tokens.error(last, f"expected End, but found {tokens.quote(last)}")
    return tokens.source.cut_off("End")
