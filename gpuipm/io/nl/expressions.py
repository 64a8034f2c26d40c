"""Expands the expressions of an .nl file, which are in prefix form, into polynomials of degree at most 2."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm.io.nl.records import SUM, Records
from gpuipm.support.arrays import Floats

PLUS, MINUS, TIMES, DIVIDE, POWER, NEGATE, CONSTANT_POWER, SQUARE = 0, 1, 2, 3, 5, 16, 76, 77
OPERANDS = {**dict.fromkeys((PLUS, MINUS, TIMES, DIVIDE, POWER, CONSTANT_POWER), 2), NEGATE: 1, SQUARE: 1}
_OTHERS = {
    4: "mod", 6: "less", 11: "min", 12: "max", 13: "floor", 14: "ceil", 15: "abs", 20: "or", 21: "and",
    22: "<", 23: "<=", 24: "=", 28: ">=", 29: ">", 30: "!=", 34: "not", 35: "if", 37: "tanh", 38: "tan",
    39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh",
    48: "atan2", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos", 55: "div", 56: "precision",
    57: "round", 58: "trunc", 59: "count", 60: "numberof", 64: "piecewise-linear", 78: "exponential",
}  # fmt: skip
# A short file can state a product or a chain of definitions whose expansion would fill any memory.
_TERMS_PER_BYTE, _ANY_FILE_TERMS = 10, 2**24
_ENTRIES_PER_BYTE, _ANY_FILE_ENTRIES = 200, 2**26


def _nonlinear(what: str) -> str:
    return f"{what} is not supported; gpuipm solves linear models, with a linear or quadratic objective"


def refusal(code: float) -> str:
    name = _OTHERS.get(int(code)) if float(code).is_integer() else None
    return _nonlinear(f"the operator {name!r}" if name else f"the operator o{code:.12g}")


class Polynomial(NamedTuple):
    """Coefficients by key. With n columns, the key n is the constant, and n + 1 + p is the p-th product."""

    terms: dict[int, float]
    degree: int


class Expander:
    """Holds the defined variables, and the products of affine forms that the expressions have made."""

    def __init__(self, records: Records, n: int) -> None:
        self._records, self._n = records, n
        self._defined: dict[float, Polynomial] = {}
        self._products: list[tuple[dict[int, float], dict[int, float]]] = []
        self._spare = max(_ANY_FILE_TERMS, _TERMS_PER_BYTE * len(records.source.data))
        self._at = 0  # the record that an error blames

    def define(self, head: int, linear: int, last: int) -> None:
        """Read the segment V at `head`, which has `linear` terms and an expression, and ends at `last`."""
        index = float(self._records.fields[0, head])
        if index < self._n or index in self._defined:
            raise self._records.error(head, f"the variable {index:.12g} is defined twice")
        parts = [self.expand(head, head + 1 + linear, last)]
        for self._at in range(head + 1, head + 1 + linear):
            variable, factor = self._records.fields[:2, self._at].tolist()
            parts.append(self._scaled(self._variable(variable), factor))
        self._defined[index] = self._sum(parts)

    def expand(self, head: int, first: int, last: int) -> Polynomial:
        """Return the expression in the records [first, last). They are read backwards, with a stack."""
        records, stack, count = self._records, list[Polynomial](), None
        letters, values = (
            records.letter[first:last].tobytes().decode(),
            records.fields[0, first:last].tolist(),
        )
        records.refuse(
            first + np.flatnonzero(records.count[first:last] != 1), "expected one number in this record"
        )
        for self._at, letter, value in zip(
            range(last - 1, -1, -1), letters[::-1], values[::-1], strict=False
        ):
            if letter == "o":
                stack.append(self._apply(value, count, stack))
            elif count is not None:
                raise records.error(self._at + 1, "a count must follow the operator of a sum")
            elif letter == "v":
                stack.append(self._variable(value))
            elif letter in "nsl":
                stack.append(Polynomial({self._n: value}, 0))
            count = value if letter == "\0" else None
        if len(stack) != 1 or count is not None:
            raise records.error(head, "this segment must hold one whole expression; is the file cut off?")
        return stack[0]

    def _apply(self, code: float, count: float | None, stack: list[Polynomial]) -> Polynomial:
        wanted = count if code == SUM else OPERANDS[int(code)]
        is_counted = (code == SUM) == (count is not None)
        if wanted is None or not is_counted or not 0 <= wanted <= len(stack) or wanted % 1:
            raise self._records.error(self._at, "this operator lacks its operands; is the file cut off?")
        operands = [stack.pop() for _ in range(int(wanted))]
        if code in (PLUS, SUM):
            return self._sum(operands)
        left, right = operands[0], operands[-1]
        if code == NEGATE:
            return self._scaled(left, -1.0)
        if code == MINUS:
            return self._sum([left, self._scaled(right, -1.0)])
        if code == TIMES:
            return self._product(left, right)
        if code == SQUARE:
            return self._power(left, 2.0)
        if right.degree > 0:
            what = "division by a variable" if code == DIVIDE else "a variable exponent"
            raise self._records.error(self._at, _nonlinear(what))
        constant = right.terms.get(self._n, 0.0)
        if code != DIVIDE:
            return self._power(left, constant)
        if constant == 0:
            raise self._records.error(self._at, "this is a division by zero")
        self._spend(len(left.terms))
        return Polynomial({key: value / constant for key, value in left.terms.items()}, left.degree)

    def _variable(self, index: float) -> Polynomial:
        if index.is_integer() and 0 <= index < self._n:
            return Polynomial({int(index): 1.0}, 1)
        if index not in self._defined:
            raise self._records.error(self._at, f"there is no variable {index:.12g}")
        return self._scaled(self._defined[index], 1.0)  # a copy, since sums change their operands

    def _sum(self, parts: list[Polynomial]) -> Polynomial:
        total = max((part.terms for part in parts), key=len, default={})
        for terms, _ in parts:
            if terms is not total:
                for key, value in terms.items():
                    total[key] = total.get(key, 0.0) + value
        return Polynomial(total, max((part.degree for part in parts), default=0))

    def _scaled(self, part: Polynomial, factor: float) -> Polynomial:
        self._spend(len(part.terms))
        return Polynomial({key: factor * value for key, value in part.terms.items()}, part.degree)

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        for constant, other in ((left, right), (right, left)):
            if constant.degree == 0:
                return self._scaled(other, constant.terms.get(self._n, 0.0))
        if left.degree + right.degree > 2:
            raise self._records.error(self._at, _nonlinear("a product of degree 3 or more"))
        self._products.append((left.terms, right.terms))
        return Polynomial({self._n + len(self._products): 1.0}, 2)

    def _power(self, base: Polynomial, exponent: float) -> Polynomial:
        if base.degree == 0 or exponent == 0:
            with np.errstate(all="ignore"):  # a result that is not finite is refused with the other numbers
                return Polynomial({self._n: float(np.power(base.terms.get(self._n, 0.0), exponent))}, 0)
        if exponent not in (1, 2):
            raise self._records.error(self._at, _nonlinear(f"the power {exponent:.12g} of a variable"))
        return base if exponent == 1 else self._product(base, base)

    def _spend(self, terms: int) -> None:
        self._spare -= terms
        if self._spare < 0:
            raise self._records.error(self._at, "the expressions expand to too many terms; simplify them")

    def quadratic_form(self, head: int, polynomial: Polynomial) -> tuple[float, Floats, sp.csc_array | None]:
        """Return (offset, c, Q), with polynomial = offset + c'x + x'Qx/2."""
        n, terms = self._n, polynomial.terms
        keys, values = (
            np.fromiter(terms, np.int64, len(terms)),
            np.fromiter(terms.values(), float, len(terms)),
        )
        affine = np.zeros(n + 1)
        affine[keys[keys <= n]] = values[keys <= n]
        if polynomial.degree < 2:
            return affine[n], affine[:n], None
        pairs = [self._products[key - n - 1] for key in keys[keys > n].tolist()]
        most = max(_ANY_FILE_ENTRIES, _ENTRIES_PER_BYTE * len(self._records.source.data))
        if sum(len(left) * len(right) for left, right in pairs) > most:
            cause = f"the objective expands to over {most:,} products; name its long factors as variables"
            raise self._records.error(head, cause)
        # With u = (x, 1), the products add up to u'Mu.
        left, right = (_rows([pair[side] for pair in pairs], n + 1) for side in (0, 1))
        M = left.T @ (sp.diags_array(values[keys > n]) @ right)
        both = sp.csc_array(M + M.T)
        last = both[:, [n]].toarray().ravel()
        return affine[n] + last[n] / 2, affine[:n] + last[:n], both[:n, :n]


def _rows(forms: list[dict[int, float]], width: int) -> sp.csr_array:
    keys = np.array([key for form in forms for key in form], np.int64)
    values = np.array([value for form in forms for value in form.values()], float)
    return sp.csr_array((values, keys, np.cumsum([0, *map(len, forms)])), shape=(len(forms), width))
