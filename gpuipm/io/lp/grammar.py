"""The grammar of an LP file, as a finite automaton whose state after each token is that token's role.

It reads the kinds of `lexer.py`, and these letters in place of some of them:

    S B G E  the heading of the rows, of the bounds, of a list of names, and End
    f  the word "free"       r  a comparison that is repeated after the next sum, as in a ranged row
"""

from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

from gpuipm._native.lp import walk
from gpuipm.errors import FileFormatError
from gpuipm.io.lp import faults, syntax
from gpuipm.io.lp.lexer import Tokens, among
from gpuipm.io.lp.sections import Headings
from gpuipm.io.messages import unsupported
from gpuipm.support.arrays import Indices, Mask


class Role(IntEnum):
    WRONG = 0
    START, SENSE, OBJECTIVE_LABEL, COST, COST_NAME = auto(), auto(), auto(), auto(), auto()
    # [ 2 x ^ 2 + x * y ] / 2
    OPEN, FACTOR, FIRST_NAME, POWER, EXPONENT = auto(), auto(), auto(), auto(), auto()
    TIMES, SECOND_NAME, CLOSE, SLASH, DIVISOR = auto(), auto(), auto(), auto(), auto()
    # label: 1 <= 2 x + y <= 3
    ROWS, LABEL, FIRST_NUMBER, RANGE, NUMBER, NAME = auto(), auto(), auto(), auto(), auto(), auto()
    COMPARISON, RHS = auto(), auto()
    # 1 <= x <= 2, y <= 3, z free
    BOUNDS, LEFT_BOUND, LEFT_COMPARISON, MIDDLE_NAME, LEADING_NAME = auto(), auto(), auto(), auto(), auto()
    RIGHT_COMPARISON, RIGHT_BOUND, FREE = auto(), auto(), auto()
    LIST, LISTED, END = auto(), auto(), auto()


_Moves = dict[str, Role]
_HEADING: _Moves = {"S": Role.ROWS, "B": Role.BOUNDS, "G": Role.LIST, "E": Role.END}
_NEXT_COST: _Moves = {"N": Role.COST, "V": Role.COST_NAME, "{": Role.OPEN, **_HEADING}
_FIRST_COST: _Moves = {"n": Role.COST, "vf": Role.COST_NAME, "[": Role.OPEN, **_NEXT_COST}
_NEXT_PRODUCT: _Moves = {"N": Role.FACTOR, "V": Role.FIRST_NAME, "]": Role.CLOSE}
_NEXT_TERM: _Moves = {"N": Role.NUMBER, "V": Role.NAME, "<>=r": Role.COMPARISON}
_FIRST_TERM: _Moves = {**_NEXT_TERM, "nN": Role.FIRST_NUMBER, "vf": Role.NAME}
_NEXT_ROW: _Moves = {"l": Role.LABEL, **_FIRST_TERM, **_HEADING}
_NEXT_BOUND: _Moves = {"nN": Role.LEFT_BOUND, "vf": Role.LEADING_NAME, **_HEADING}

# For each role, the letters that may follow it and the roles that they take. A later entry wins.
_GRAMMAR: dict[Role, _Moves] = {
    Role.START: {"vVl": Role.SENSE},
    Role.SENSE: {"l": Role.OBJECTIVE_LABEL, **_FIRST_COST},
    Role.OBJECTIVE_LABEL: _FIRST_COST,
    Role.COST: {"vf": Role.COST_NAME, **_NEXT_COST},
    Role.COST_NAME: _NEXT_COST,
    Role.OPEN: {"n": Role.FACTOR, "vf": Role.FIRST_NAME, **_NEXT_PRODUCT},
    Role.FACTOR: {"vf": Role.FIRST_NAME},
    Role.FIRST_NAME: {"^": Role.POWER, "*": Role.TIMES},
    Role.POWER: {"n": Role.EXPONENT},
    Role.TIMES: {"vf": Role.SECOND_NAME},
    Role.EXPONENT: _NEXT_PRODUCT,
    Role.SECOND_NAME: _NEXT_PRODUCT,
    Role.CLOSE: {"/": Role.SLASH},
    Role.SLASH: {"n": Role.DIVISOR},
    Role.DIVISOR: _NEXT_COST,
    Role.ROWS: _NEXT_ROW,
    Role.LABEL: _FIRST_TERM,
    Role.FIRST_NUMBER: {**_NEXT_TERM, "vf": Role.NAME, "r": Role.RANGE},
    Role.RANGE: {**_NEXT_TERM, "n": Role.NUMBER, "vf": Role.NAME},
    Role.NUMBER: {**_NEXT_TERM, "vf": Role.NAME},
    Role.NAME: _NEXT_TERM,
    Role.COMPARISON: {"nN": Role.RHS},
    Role.RHS: _NEXT_ROW,
    Role.BOUNDS: _NEXT_BOUND,
    Role.LEFT_BOUND: {"<>=r": Role.LEFT_COMPARISON},
    Role.LEFT_COMPARISON: {"vf": Role.MIDDLE_NAME},
    Role.MIDDLE_NAME: {"<>=r": Role.RIGHT_COMPARISON, **_NEXT_BOUND},
    Role.LEADING_NAME: {"<>=r": Role.RIGHT_COMPARISON, "f": Role.FREE},
    Role.RIGHT_COMPARISON: {"nN": Role.RIGHT_BOUND},
    Role.RIGHT_BOUND: _NEXT_BOUND,
    Role.FREE: _NEXT_BOUND,
    Role.LIST: {"vf": Role.LISTED, **_HEADING},
    Role.LISTED: {"vf": Role.LISTED, **_HEADING},
}
USED_NAMES = (Role.COST_NAME, Role.FIRST_NAME, Role.SECOND_NAME, Role.NAME)
BOUNDED_NAMES = (Role.MIDDLE_NAME, Role.LEADING_NAME)


def _table() -> NDArray[np.uint8]:
    table = np.zeros((256, 256), np.uint8)
    for role, moves in _GRAMMAR.items():
        for letters, following in moves.items():
            table[role, list(letters.encode())] = following
    return table.ravel()


_TABLE = _table()


class Roles:
    """The role of each token. Those after End have none. Raises an error at the first token out of place."""

    def __init__(self, tokens: Tokens, headings: Headings) -> None:
        self._role = walk(_letters(tokens, headings), _TABLE, Role.START, lambda: None)
        # Otherwise "x >= 2 + y" and a next row "- z <= 1" would be misread as two other rows.
        after = self.find(Role.RHS) + 1
        runs_on = after[
            ~tokens.opens_line[after] & self.are(Role.FIRST_NUMBER, Role.NAME, Role.COMPARISON, at=after)
        ]
        if len(runs_on):
            raise faults.unexpected(
                tokens, runs_on[0], "a new line after the right-hand side, which is one number"
            )
        if self._role[headings.at[-1]] != Role.END:
            at = int(np.argmin(self._role))
            raise _fault(tokens, at, Role(self._role[at - 1]))

    def are(self, *roles: Role, at: Indices | slice = slice(None)) -> Mask:
        return among(self._role[at], roles)

    def find(self, *roles: Role) -> Indices:
        return np.flatnonzero(self.are(*roles))


def _letters(tokens: Tokens, headings: Headings) -> NDArray[np.uint8]:
    letters = tokens.kind.copy()
    letters[headings.at[1:]] = ord("G")
    for name, letter in ((syntax.CONSTRAINTS, "S"), (syntax.BOUNDS, "B"), (syntax.END, "E")):
        letters[headings.at[headings.are(name)]] = ord(letter)
    at = np.flatnonzero(~among(letters, b"nNvV"))
    between_sums = letters[at]
    letters[at[:-1][(between_sums[:-1] == between_sums[1:]) & among(between_sums[1:], b"<>")]] = ord("r")
    letters[tokens.are("v") & tokens.are_spelt(syntax.FREE)] = ord("f")
    return letters


def _fault(tokens: Tokens, at: int, before: Role) -> FileFormatError:
    """Return the error for a token that cannot follow one in the role `before`."""
    kind = chr(tokens.kind[at])
    is_unfinished = "E" not in _GRAMMAR[before]
    if before in (Role.CLOSE, Role.SLASH):
        return tokens.error(at - 1, syntax.HALVED)
    if Role.OPEN <= before <= Role.SECOND_NAME:
        return faults.unexpected(tokens, at, "a term such as 2 x ^ 2 or 2 x * y, or ]")
    if before < Role.ROWS:
        return faults.unexpected(
            tokens, at, "+, - or a section such as Subject To", faults.in_objective(tokens, at)
        )
    if before >= Role.LIST:
        return faults.unexpected(tokens, at, "the name of a column")
    if before >= Role.BOUNDS:
        wanted = "a bound such as 0 <= x <= 1, x >= -2 or x free"
        return faults.unexpected(tokens, at, wanted, faults.in_bound(tokens, at), is_unfinished)
    if faults.is_quadratic(tokens, at):
        return tokens.error(at, unsupported("quadratic constraints"))
    if kind == "i":
        return tokens.error(at, unsupported("indicator constraints"))
    if before == Role.COMPARISON:
        hint = "columns belong on the left" if kind in "vV" and not tokens.opens_line[at] else None
        return faults.unexpected(tokens, at, "a number as the right-hand side", hint, is_unfinished)
    is_next_row = kind == "l" and tokens.opens_line[at]
    hint = f"the row above, on line {tokens.line(at - 1)}, is not finished" if is_next_row else None
    return faults.unexpected(tokens, at, "+, - or a comparison such as <=", hint)
