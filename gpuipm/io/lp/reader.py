"""Reads the CPLEX LP format. Columns are numbered in the order in which they first appear."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm.io import entries, spelling
from gpuipm.io.lp import sections, slips, syntax
from gpuipm.io.lp.columns import Columns
from gpuipm.io.lp.grammar import BOUNDED_NAMES, Role, Roles
from gpuipm.io.lp.lexer import Tokens
from gpuipm.io.messages import relaxed, unreachable
from gpuipm.io.source import Source
from gpuipm.problem import Problem
from gpuipm.support.arrays import Floats, Indices, Mask


class _Terms(NamedTuple):
    at: Indices  # the token of each term's name
    values: Floats
    constants: Indices  # the tokens of the numbers that stand alone


@dataclass
class _Interval:
    lower: Floats
    upper: Floats


def read(source: Source) -> Problem:
    tokens = Tokens(source)
    headings = sections.headings(tokens)
    roles = Roles(tokens, headings)
    columns = Columns(tokens, roles)

    c, offset = _costs(tokens, roles, columns)
    comparisons = roles.find(Role.COMPARISON)
    terms = _terms(tokens, roles, Role.NAME, Role.FIRST_NUMBER, Role.NUMBER)
    A = _matrix(tokens, terms, comparisons, columns)
    row_bounds = _row_bounds(tokens, comparisons, roles.find(Role.RANGE), terms.constants)
    stated = _stated_bounds(tokens, roles, columns)
    listed = roles.find(Role.LISTED)
    is_binary = headings.are(syntax.BINARIES)[np.searchsorted(headings.at, listed) - 1]
    bounds = _column_bounds(stated, columns.of(listed[is_binary]))
    Q = _quadratic(tokens, roles, columns)
    row_names = _row_names(tokens, roles.find(Role.LABEL), comparisons)
    slips.check(tokens, roles, columns, ~np.isnan(stated), offset)
    tokens.complaints.warnings.sort(key=lambda warning: warning[0] or 0)
    tokens.complaints.report()
    if count := int(np.count_nonzero(np.bincount(columns.of(listed)))):
        source.warn(None, relaxed(count))

    names, kept = columns.names, _fold_ranges(columns, A, c, Q, row_bounds, bounds)
    if len(kept) < len(names):
        A, Q, names = A[:, kept], None if Q is None else Q[kept][:, kept], [names[j] for j in kept.tolist()]
    return Problem(
        c=c[kept],
        A=A,
        row_lower=row_bounds.lower,
        row_upper=row_bounds.upper,
        lower=bounds.lower[kept],
        upper=bounds.upper[kept],
        offset=offset,
        maximize=bool(headings.are(syntax.MAXIMIZE)[0]),
        Q=Q,
        row_names=row_names,
        col_names=names,
    )


def _terms(tokens: Tokens, roles: Roles, name: Role, *numbers: Role) -> _Terms:
    """Return the terms that the names and the numbers in the given roles form."""
    is_name, is_number = roles.are(name), roles.are(*numbers)
    is_number[roles.find(Role.RANGE) - 1] = False
    tokens.check_coefficients(is_number)
    is_factor = is_number & np.roll(is_name & tokens.are("v"), -1)
    holds_value = is_factor | (is_name & ~np.roll(is_factor, 1))
    return _Terms(np.flatnonzero(is_name), tokens.value[holds_value], np.flatnonzero(is_number & ~is_factor))


def _totals(tokens: Tokens, at: Indices, places: Indices, values: Floats, size: int) -> Floats:
    totals = np.zeros(size)
    totals[places] = -0.0  # the one number that changes nothing, not even -0, when it is added
    with np.errstate(over="ignore", invalid="ignore"):
        np.add.at(totals, places, values)
    _refuse_overflow(tokens, at, values, totals)
    return totals


def _refuse_overflow(tokens: Tokens, at: Indices, values: Floats, totals: Floats) -> None:
    if not np.isfinite(totals).all():
        raise tokens.error(at[np.argmax(np.abs(values))], "repeated terms add up to an infinite number")


def _costs(tokens: Tokens, roles: Roles, columns: Columns) -> tuple[Floats, float]:
    at, values, constants = _terms(tokens, roles, Role.COST_NAME, Role.COST)
    offset = _totals(tokens, constants, np.zeros_like(constants), tokens.value[constants], 1)[0]
    column = columns.of(at)
    is_repeat = entries.repeats_below(column, columns.count)
    _warn_of_repeats(tokens, at, is_repeat, int(np.count_nonzero(is_repeat)))
    return _totals(tokens, at, column, values, columns.count), offset


def _matrix(tokens: Tokens, terms: _Terms, comparisons: Indices, columns: Columns) -> sp.csc_array:
    column, starts = columns.of(terms.at), np.append(0, np.searchsorted(terms.at, comparisons))
    if len(column) < 2**31:  # SciPy would widen the columns to match
        starts = starts.astype(np.int32)
    A = sp.csr_array((terms.values, column, starts), shape=(len(comparisons), columns.count)).tocsc()
    A.sum_duplicates()
    if A.nnz < len(column):
        _refuse_overflow(tokens, terms.at, terms.values, A.data)
        i = np.argmax(np.bincount(A.indices, minlength=len(comparisons)) < np.diff(starts))
        row = slice(starts[i], starts[i + 1])
        _warn_of_repeats(
            tokens, terms.at[row], entries.repeats_below(column[row], columns.count), len(column) - A.nnz
        )
    return A


def _warn_of_repeats(tokens: Tokens, at: Indices, is_repeat: Mask, count: int) -> None:
    if count:
        first = at[np.argmax(is_repeat)]
        cause = f"the column {tokens.quote(first)} is repeated in a sum; its terms are added"
        tokens.complaints.add(tokens.line(first), cause, count)


def _quadratic(tokens: Tokens, roles: Roles, columns: Columns) -> sp.csc_array | None:
    divisors = roles.find(Role.DIVISOR)
    tokens.refuse(divisors[tokens.value[divisors] != 2] - 2, lambda _: syntax.HALVED)
    at = roles.find(Role.POWER, Role.TIMES)
    if len(at) == 0:
        return None
    brackets = roles.find(Role.OPEN)
    signs = tokens.value[brackets[np.searchsorted(brackets, at) - 1]]
    is_square = tokens.are("^", at)
    tokens.refuse(at[is_square & (tokens.value[at + 1] != 2)], lambda _: "the only power allowed is ^ 2")
    values = signs * tokens.value[at - 1 - roles.are(Role.FACTOR, at=at - 2)]
    tokens.check_coefficients(roles.are(Role.FACTOR))
    first, second = columns.of(at - 1), columns.of(np.where(is_square, at - 1, at + 1))
    Q = entries.mirrored(first, second, np.where(first == second, values, values / 2), columns.count)
    _refuse_overflow(tokens, at, values, Q.data)
    return Q


def _sides(tokens: Tokens, comparison: Indices, number_is_first: bool) -> tuple[Floats, Mask, Mask]:
    """Return the number beside each comparison, whether it is a lower bound, and whether an upper one."""
    at = comparison - 1 if number_is_first else comparison + 1
    values = entries.with_infinities(tokens.value[at])
    is_lower = tokens.are("<=" if number_is_first else ">=", comparison)
    is_upper = tokens.are(">=" if number_is_first else "<=", comparison)
    is_unreachable = (is_lower & (values == np.inf)) | (is_upper & (values == -np.inf))
    tokens.refuse(at[is_unreachable], lambda k: unreachable("-" * bool(tokens.value[k] < 0) + tokens.text(k)))
    return values, is_lower, is_upper


def _row_bounds(tokens: Tokens, comparisons: Indices, ranges: Indices, numbers: Indices) -> _Interval:
    m = len(comparisons)
    constants = _totals(tokens, numbers, np.searchsorted(comparisons, numbers), tokens.value[numbers], m)
    bounds = _Interval(np.full(m, -np.inf), np.full(m, np.inf))
    for row, comparison, number_is_first in (
        (np.arange(m), comparisons, False),
        (np.searchsorted(comparisons, ranges), ranges, True),
    ):
        values, is_lower, is_upper = _sides(tokens, comparison, number_is_first)
        moved = values - constants[row]
        tokens.refuse(
            comparison[np.isinf(entries.with_infinities(moved)) & np.isfinite(values)],
            lambda _: "the row's constant makes its bound infinite (magnitudes from 1e20 are infinite)",
        )
        bounds.lower[row[is_lower]], bounds.upper[row[is_upper]] = moved[is_lower], moved[is_upper]
    return bounds


def _stated_bounds(tokens: Tokens, roles: Roles, columns: Columns) -> Floats:
    """Return the lower and the upper bounds that the section Bounds gives, and NaN where it gives none."""
    name = roles.find(*BOUNDED_NAMES)
    column = columns.of(name)
    sides = np.full((2, len(name)), np.nan)
    sides[:, roles.are(Role.FREE, at=name + 1)] = [[-np.inf], [np.inf]]
    for role, step in ((Role.LEFT_COMPARISON, -1), (Role.RIGHT_COMPARISON, 1)):
        statement = np.flatnonzero(roles.are(role, at=name + step))
        values, *applies = _sides(tokens, name[statement] + step, step < 0)
        for side, applied in zip(sides, applies, strict=True):
            clashes = statement[applied & ~np.isnan(side[statement])]
            tokens.refuse(name[clashes], lambda k: f"both comparisons bound {tokens.quote(k)} on one side")
            side[statement[applied]] = values[applied]

    stated, is_replacing = entries.last_bounds(column, sides, columns.count)
    tokens.warn(name[is_replacing], lambda k: f"this bound of {tokens.quote(k)} replaces an earlier one")
    tokens.warn(
        name[(np.isnan(stated[0]) & (stated[1] < 0))[column]],
        lambda k: f"the column {tokens.quote(k)} has a negative upper bound, but its lower bound stays 0",
    )
    return stated


def _column_bounds(stated: Floats, binaries: Indices) -> _Interval:
    lower, upper = np.where(np.isnan(stated), [[0.0], [np.inf]], stated)
    lower[binaries] = np.maximum(lower[binaries], 0.0)
    upper[binaries] = np.minimum(upper[binaries], 1.0)
    return _Interval(lower, upper)


def _row_names(tokens: Tokens, labels: Indices, comparisons: Indices) -> list[str]:
    tokens.warn(
        labels[entries.repeats_below(tokens.word[labels], tokens.word_count)],
        lambda k: f"the row name {tokens.quote(k)} is repeated; both rows are kept",
    )
    given = tokens.texts(labels)
    if len(given) == len(comparisons):
        return given
    names, taken = spelling.default_names("R", len(comparisons)), set(given)
    if not taken.isdisjoint(names):
        names = [spelling.unused(name, taken) for name in names]
    for i, name in zip(np.searchsorted(comparisons, labels).tolist(), given, strict=True):
        names[i] = name
    return names


def _fold_ranges(
    columns: Columns, A: sp.csc_array, c: Floats, Q: sp.csc_array | None, rows: _Interval, bounds: _Interval
) -> Indices:
    """Restore the bounds of ranged rows (see RANGE_PREFIX), and return the columns that remain."""
    if syntax.RANGE_PREFIX not in columns.text:
        return np.arange(columns.count)
    is_slack = np.array([name.startswith(syntax.RANGE_PREFIX) for name in columns.names], bool)
    is_slack &= (np.diff(A.indptr) == 1) & (c == 0) & (Q is None or np.diff(Q.indptr) == 0)
    slack = np.flatnonzero(is_slack)
    row = A.indices[A.indptr[slack]]
    folds = (A.data[A.indptr[slack]] == -1) & (rows.lower[row] == 0) & (rows.upper[row] == 0)
    folds &= ~entries.repeats(row)
    rows.lower[row[folds]], rows.upper[row[folds]] = bounds.lower[slack[folds]], bounds.upper[slack[folds]]
    return np.delete(np.arange(columns.count), slack[folds])
