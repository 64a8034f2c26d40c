"""Writes the CPLEX LP format, in the dialect that the most readers take."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from gpuipm.io import spelling
from gpuipm.io.lp import syntax
from gpuipm.problem import Problem
from gpuipm.support.arrays import Floats

_LINE_WIDTH = 100
_LONGEST_NAME = 255
_FORBIDDEN = re.compile(r"[ \\:<>=+\-*^\[\]]")
_FORBIDDEN_STARTS = (*"0123456789.,/;", *syntax.LOOKALIKES, syntax.RANGE_PREFIX)
_RESERVED = {*syntax.SECTION_OF, *syntax.INFINITIES, syntax.FREE, "nan", "subject", "such"}


def lines(problem: Problem) -> Iterator[str]:
    m, n = problem.A.shape
    rows = spelling.fitted_names(problem.row_names, m, "row", "the LP format", _fit)
    columns = spelling.fitted_names(problem.col_names, n, "column", "the LP format", _fit)
    lower, upper = problem.row_lower, problem.row_upper
    is_ranged = np.isfinite(lower) & np.isfinite(upper) & ~spelling.same_bits(lower, upper)
    ranged = np.flatnonzero(is_ranged)

    yield "\\ Written by gpuipm"
    if len(ranged):
        yield f"\\ A column {syntax.RANGE_PREFIX}i holds the two bounds of the ranged row i."
    yield syntax.MAXIMIZE if problem.maximize else syntax.MINIMIZE
    yield from _wrapped(spelling.unused("obj", set(rows)), _objective(problem, columns), "")
    yield syntax.CONSTRAINTS
    A = problem.A.tocsr()
    entries = zip(spelling.numbers(A.data, _signed), A.indices.tolist(), strict=True)
    counts, endings = np.diff(A.indptr).tolist(), _endings(lower, upper)
    for i, (name, count, ending) in enumerate(zip(rows, counts, endings, strict=True)):
        terms = [f"{value} {columns[j]}" for value, j in islice(entries, count)]
        if is_ranged[i]:
            yield from _wrapped(name, [*terms, f"- {syntax.RANGE_PREFIX}{i}"], " = 0")
        else:
            yield from _wrapped(name, terms or [f"0 {column}" for column in columns[:1]], ending)
    yield syntax.BOUNDS
    yield from _bounds(columns, problem.lower, problem.upper)
    yield from _bounds([f"{syntax.RANGE_PREFIX}{i}" for i in ranged], lower[ranged], upper[ranged])
    yield syntax.END


def _fit(name: str) -> str:
    name = spelling.without_invisibles(name)
    name = _FORBIDDEN.sub("_", name.replace("[", "(").replace("]", ")"))
    if name.startswith(_FORBIDDEN_STARTS) or name.lower() in _RESERVED:
        name = f"_{name}"
    return name[:_LONGEST_NAME]


def _signed(value: float) -> str:
    return f"{'-' if math.copysign(1, value) < 0 else '+'} {spelling.number(abs(value))}"


def _objective(problem: Problem, columns: list[str]) -> list[str]:
    """Format the objective with a term for every column, so readers keep all columns in their order."""
    costs = spelling.numbers(problem.c, _signed)
    terms = [f"{cost} {name}" for cost, name in zip(costs, columns, strict=True)]
    if (Q := spelling.upper_triangle(problem)) is not None:
        terms.append("+ [")
        for i, j, value in zip(Q.row.tolist(), Q.col.tolist(), Q.data.tolist(), strict=True):
            if i == j:
                terms.append(f"{_signed(value)} {columns[i]} ^ 2")
            else:
                parts = [2 * value] if math.isfinite(2 * value) else [value, value]
                terms += [f"{_signed(part)} {columns[i]} * {columns[j]}" for part in parts]
        terms.append("] / 2")
    if _signed(problem.offset) != "+ 0":
        terms.append(_signed(problem.offset))
    return terms


def _endings(lower: Floats, upper: Floats) -> list[str]:
    """Return the comparison and right-hand side of each row that is not ranged. A free row is >= -inf."""
    comparisons = np.where(lower == upper, "=", np.where(upper < np.inf, "<=", ">=")).tolist()
    sides = spelling.numbers(np.where(upper < np.inf, upper, lower))
    return [f" {comparison} {side}" for comparison, side in zip(comparisons, sides, strict=True)]


def _wrapped(label: str, terms: list[str], ending: str) -> Iterator[str]:
    """Split a statement into short lines, since some readers limit the length of a line."""
    line = f" {label}:"
    for term in terms:
        if len(line) + len(term) >= _LINE_WIDTH:
            yield line
            line = "  "
        line = f"{line} {term}"
    yield line + ending


def _bounds(names: list[str], lower: Floats, upper: Floats) -> Iterator[str]:
    shown = np.flatnonzero(~spelling.is_plain_zero(lower) | (upper < np.inf))
    lows, highs = spelling.numbers(lower[shown]), spelling.numbers(upper[shown])
    for j, low, high in zip(shown.tolist(), lows, highs, strict=True):
        low = low.replace(f"-{spelling.INFINITY}", "-inf")
        if high == spelling.INFINITY:
            yield f" {names[j]} {syntax.FREE}" if low == "-inf" else f" {names[j]} >= {low}"
        else:
            yield f" {names[j]} = {low}" if low == high else f" {low} <= {names[j]} <= {high}"
