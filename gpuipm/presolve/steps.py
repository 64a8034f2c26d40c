"""The contract of an undo step, and the answer that the steps work on.

The primal and the dual half of a step never read each other. Each maps a feasible point to a feasible
point of the same objective, so neither needs complementarity, and with zero constants each maps a ray.
Only the dual of a fixed column of Q reads x, which is restored first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuipm.result import AT_LOWER, AT_UPPER, BASIC, FREE_AT_ZERO
from gpuipm.support.arrays import Floats, Indices, Mask

States = NDArray[np.int8]


@dataclass
class Answer:
    """Values and basis states, indexed like the working model. A removed row starts basic with y = 0."""

    x: Floats
    y: Floats
    z: Floats
    column_state: States
    row_state: States
    is_ray: bool = False

    @classmethod
    def blank(cls, rows: int, columns: int, *, is_ray: bool = False) -> "Answer":
        states = np.full(columns, AT_LOWER, dtype=np.int8), np.full(rows, BASIC, dtype=np.int8)
        return cls(np.zeros(columns), np.zeros(rows), np.zeros(columns), *states, is_ray)

    def constant(self, values: Floats) -> Floats:
        """Return these costs or bounds. For a ray, the finite ones become zero."""
        return np.where(np.isfinite(values), 0.0, values) if self.is_ray else values


class Step:
    """The record of a reduction. It maps an answer to the model after it to one to the model before it."""

    def undo_primal(self, answer: Answer) -> None:
        """Restore x. By default the reduction left it alone."""

    def undo_dual(self, answer: Answer) -> None:
        """Restore y and z. By default the reduction left them alone."""

    def undo_vertex(self, answer: Answer) -> None:
        """Restore x, y, z and the basis. A nonbasic state agrees with its dual's sign, before and after."""
        raise NotImplementedError

    def redo(self, answer: Answer) -> None:
        """Carry x, y and z forward, for a warm start. By default those that remain do not change."""


@dataclass
class Renumbering(Step):
    """A renumbering that kept `rows` and `columns` of an m by n model."""

    m: int
    n: int
    rows: Indices
    columns: Indices

    def redo(self, answer: Answer) -> None:
        answer.x, answer.y, answer.z = answer.x[self.columns], answer.y[self.rows], answer.z[self.columns]

    def undo_primal(self, answer: Answer) -> None:
        answer.x = _spread(answer.x, self.columns, self.n, 0.0)

    def undo_dual(self, answer: Answer) -> None:
        answer.y, answer.z = (
            _spread(answer.y, self.rows, self.m, 0.0),
            _spread(answer.z, self.columns, self.n, 0.0),
        )

    def undo_vertex(self, answer: Answer) -> None:
        self.undo_primal(answer)
        self.undo_dual(answer)
        answer.column_state = _spread(answer.column_state, self.columns, self.n, AT_LOWER)
        answer.row_state = _spread(answer.row_state, self.rows, self.m, BASIC)


def _spread(values: np.ndarray, places: Indices, size: int, elsewhere: float) -> np.ndarray:
    result = np.full(size, elsewhere, dtype=values.dtype)
    result[places] = values
    return result


def state_at(lower_side: Mask) -> States:
    return np.where(lower_side, AT_LOWER, AT_UPPER).astype(np.int8)


def mirrored(states: States, flip: Mask) -> States:
    """Return the states with lower and upper exchanged where `flip` holds."""
    at_bound = (states == AT_LOWER) | (states == AT_UPPER)
    return np.where(flip & at_bound, state_at(states == AT_UPPER), states)


def nonbasic_value(lower: Floats, upper: Floats) -> tuple[Floats, States]:
    """Return the nonbasic value and state nearest to zero."""
    at_lower = np.abs(lower) <= np.abs(upper)
    bound = np.where(at_lower, lower, upper)
    free = np.isinf(bound)
    return np.where(free, 0.0, bound), np.where(free, np.int8(FREE_AT_ZERO), state_at(at_lower))


def with_sign(duals: Floats, sign: Floats) -> Floats:
    """Return the duals, with 0 for those of the wrong sign: a huge bound would turn that noise into a gap."""
    return np.where(duals * sign < 0, 0.0, duals)


def scaled_interval(lower: Floats, upper: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """Return the range of factor * t for t in [lower, upper]."""
    ends = lower * factor, upper * factor
    return np.minimum(*ends), np.maximum(*ends)
