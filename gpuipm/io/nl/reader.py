"""Builds a model from the segments of an .nl file.

    C i, O i sense   the expression of a row, or of the objective
    J i k, G i k     the k linear terms of a row, or of the objective
    V j k            a defined variable: k linear terms and an expression
    r, b             the bounds of the rows, and of the columns

Starting points, suffixes and the counts of the columns' entries are not needed, and are passed over.
"""

import numpy as np
import scipy.sparse as sp

from gpuipm.io import entries
from gpuipm.io.messages import counted, relaxed, unsupported
from gpuipm.io.nl import binary, header, text
from gpuipm.io.nl.expressions import OPERANDS, Expander, refusal
from gpuipm.io.nl.header import Header
from gpuipm.io.nl.records import BOUND_FIELDS, SEGMENTS, SUM, Records, spans
from gpuipm.io.source import Source
from gpuipm.problem import Problem
from gpuipm.support.arrays import Floats, Indices
from gpuipm.support.inputs import INFINITE_BOUND

_RANGE, _AT_MOST, _AT_LEAST, _FREE, _EQUAL, _COMPLEMENTS = range(6)
_HEADING_FIELDS = {"C": 1, "O": 2, "J": 2, "G": 2, "V": 3, "r": 0, "b": 0}
_CUT_OFF = "; it may have been cut off"


class _Segments:
    def __init__(self, records: Records) -> None:
        self.records = records
        for k in np.flatnonzero(~records.are(SEGMENTS + "nslvo\0"))[:1]:
            raise records.error(
                k, f"{chr(records.letter[k])!r} begins no record of a linear or quadratic model"
            )
        operators = np.flatnonzero(records.are("o"))
        for k in operators[~np.isin(records.fields[0, operators], [*OPERANDS, SUM])][:1]:
            raise records.error(k, refusal(records.fields[0, k]))
        is_head = records.are(SEGMENTS)
        records.refuse(np.flatnonzero(~is_head[:1]), "expected the letter that begins a segment")
        self._heads = np.flatnonzero(is_head)
        self._lengths = np.diff(self._heads, append=len(is_head)) - 1

    def of(self, letter: str) -> tuple[Indices, Indices]:
        """Return the first record of each segment with the letter, and the number of records after it."""
        is_chosen = self.records.are(letter, self._heads)
        heads, wanted = self._heads[is_chosen], _HEADING_FIELDS[letter]
        cause = f"expected {counted(wanted, 'number')} after {letter}"
        self.records.refuse(heads[self.records.count[heads] != wanted], cause)
        return heads, self._lengths[is_chosen]

    def owners(self, heads: Indices, size: int, noun: str) -> Indices:
        """Return the row or objective that each segment belongs to."""
        owners = self.records.indices(heads, 0, size, noun)
        self.records.refuse(heads[entries.repeats_below(owners, size)], "this segment is repeated")
        return owners

    def check_terms(self, heads: Indices, lengths: Indices) -> Indices:
        """Check that each segment has its `lengths` linear terms, and return their records."""
        records = self.records
        for k in np.flatnonzero(records.fields[1, heads] != lengths)[:1]:
            cause = f"this segment gives {records.fields[1, heads[k]]:.12g} terms, but has {lengths[k]}"
            raise records.error(heads[k], cause + _CUT_OFF * bool(heads[k] == self._heads[-1]))
        at = spans(heads + 1, lengths)
        records.refuse(
            at[(records.letter[at] != 0) | (records.count[at] != 2)], "expected a variable and a number"
        )
        records.refuse(at[np.isinf(records.fields[1, at])], "the coefficient is infinite")
        return at


def read(source: Source) -> Problem:
    facts = header.read(source)
    order, n = facts.byte_order, facts.columns
    if order and not source.is_binary:
        raise source.error(1, "the letter b marks a binary file, but this one was saved as text")
    records = binary.records(source, facts.size, order) if order else text.records(source, facts.size)
    segments = _Segments(records)
    # The bounds come first, since their records prove the sizes that the header gives.
    lower, upper = _bounds(segments, "b", n, "variable")
    row_lower, row_upper = _bounds(segments, "r", facts.rows, "constraint")
    A = _linear(segments, "J", (facts.rows, n), facts.row_entries, "a constraint")
    c = _linear(segments, "G", (facts.objectives, n), facts.objective_entries, "an objective").sum(axis=0)

    expander = _with_definitions(segments, n)
    with np.errstate(over="ignore", invalid="ignore"):
        constants, more = _row_expressions(segments, expander, facts)
        maximize, offset, more_costs, Q = _objective(segments, expander, facts)
        A, c = (A + more if more.nnz else A), c + more_costs
    numbers = np.concatenate([constants, A.data, c, [offset], [] if Q is None else Q.data])
    if not np.isfinite(numbers).all() or (np.abs(constants) >= INFINITE_BOUND).any():
        raise source.error(None, "an expression gives a coefficient or a constant that is not finite")

    row_lower, row_upper = row_lower - constants, row_upper - constants
    if (row_lower >= INFINITE_BOUND).any() or (row_upper <= -INFINITE_BOUND).any():
        raise source.error(
            None, "a row's constant makes its bound infinite (magnitudes from 1e20 are infinite)"
        )
    binaries = slice(facts.binaries.start, facts.binaries.stop)
    lower[binaries], upper[binaries] = np.maximum(lower[binaries], 0.0), np.minimum(upper[binaries], 1.0)
    if (np.abs(numbers) >= INFINITE_BOUND).any():
        source.warn(None, "a coefficient of 1e20 or more is read as finite; only a bound can be infinite")
    if not order and not source.data.endswith(b"\n"):
        source.warn(source.last_line, f"the last line has no end{_CUT_OFF}")
    if facts.integers:
        source.warn(None, relaxed(facts.integers))
    return Problem(
        c=c, A=A, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
        offset=offset, maximize=maximize, Q=Q,
    )  # fmt: skip


def _bounds(segments: _Segments, letter: str, size: int, noun: str) -> tuple[Floats, Floats]:
    records, (heads, lengths) = segments.records, segments.of(letter)
    records.refuse(heads[1:], "this segment is repeated")
    if (found := int(lengths.sum())) != size:
        cause = f"the header gives {counted(size, noun)}, but the segment {letter} has bounds for {found}"
        raise records.source.error(2, cause + _CUT_OFF * (found < size))
    at = spans(heads + 1, lengths)
    records.refuse(at[records.fields[0, at] == _COMPLEMENTS], unsupported("complementarity constraints"))
    kind = records.indices(at, 0, len(BOUND_FIELDS), "a type of bound")
    is_right = (records.letter[at] == 0) & (records.count[at] == 1 + np.take(BOUND_FIELDS, kind))
    records.refuse(at[~is_right], "the numbers do not fit this type of bound")
    first, second = entries.with_infinities(records.fields[1:, at])
    lower = np.where((kind == _AT_MOST) | (kind == _FREE), -np.inf, first)
    upper = np.select([kind == _RANGE, (kind == _AT_LEAST) | (kind == _FREE)], [second, np.inf], first)
    cause = "no value meets this bound (magnitudes from 1e20 are infinite)"
    records.refuse(at[(lower == np.inf) | (upper == -np.inf)], cause)
    return lower, upper


def _linear(segments: _Segments, letter: str, shape: tuple[int, int], total: int, noun: str) -> sp.csc_array:
    records, (heads, lengths) = segments.records, segments.of(letter)
    at = segments.check_terms(heads, lengths)
    if len(at) != total:
        cause = (
            f"the header gives {counted(total, 'term')} for the segments {letter}, but they have {len(at)}"
        )
        raise records.source.error(8, cause + _CUT_OFF * (len(at) < total))
    row = np.repeat(segments.owners(heads, shape[0], noun), lengths)
    column = records.indices(at, 0, shape[1], "a variable")
    matrix = sp.csc_array((records.fields[1, at], (row, column)), shape=shape)
    if matrix.nnz < len(at):
        records.refuse(
            at[entries.repeats(entries.pair_keys(row, column))], "this variable is repeated in its segment"
        )
    return matrix


def _with_definitions(segments: _Segments, n: int) -> Expander:
    records, (heads, lengths) = segments.records, segments.of("V")
    linear = np.clip(records.fields[1, heads], 0, lengths).astype(np.int64)
    segments.check_terms(heads, linear)
    expander = Expander(records, n)
    for head, terms, length in zip(heads.tolist(), linear.tolist(), lengths.tolist(), strict=True):
        expander.define(head, terms, head + 1 + length)
    return expander


def _row_expressions(segments: _Segments, expander: Expander, facts: Header) -> tuple[Floats, sp.csc_array]:
    """Return the constants and the linear terms in the rows' expressions. Nearly always, each is just 0."""
    records, (heads, lengths) = segments.records, segments.of("C")
    rows, constants = segments.owners(heads, facts.rows, "a constraint"), np.zeros(facts.rows)
    first = heads + (lengths > 0)
    is_number = (lengths == 1) & records.are("nsl", first) & (records.count[first] == 1)
    constants[rows[is_number]] = records.fields[0, first[is_number]]
    row: list[int] = []
    column: list[int] = []
    values: list[float] = []
    for i, head, length in zip(
        *(array[~is_number].tolist() for array in (rows, heads, lengths)), strict=True
    ):
        terms, degree = expander.expand(head, head + 1, head + 1 + length)
        if degree > 1:
            raise records.error(head, unsupported("quadratic constraints"))
        constants[i] = terms.pop(facts.columns, 0.0)
        row += [i] * len(terms)
        column += terms
        values += terms.values()
    places = np.array([row, column], np.int64)
    return constants, sp.csc_array((values, tuple(places)), shape=(facts.rows, facts.columns))


def _objective(
    segments: _Segments, expander: Expander, facts: Header
) -> tuple[bool, float, Floats, sp.csc_array | None]:
    """Return whether the objective is maximised, and the offset, costs and Q of its expression."""
    records, (heads, lengths) = segments.records, segments.of("O")
    if len(segments.owners(heads, facts.objectives, "an objective")) < facts.objectives:
        raise records.source.error(2, f"the header gives an objective, but there is no segment O{_CUT_OFF}")
    if facts.objectives == 0:
        return False, 0.0, np.zeros(facts.columns), None
    sense, head = records.indices(heads, 1, 2, "a sense")[0], int(heads[0])
    polynomial = expander.expand(head, head + 1, head + 1 + int(lengths[0]))
    return (bool(sense), *expander.quadratic_form(head, polynomial))
