"""Refuses a quadratic objective that is not convex: there, a point that passes the checks may be a saddle."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import numpy as np
import scipy.sparse as sp

from gpuipm.devices import host
from gpuipm.devices.contract import SymmetricSystem
from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.errors import ModelError, warn
from gpuipm.newton.hessian import off_diagonal
from gpuipm.newton.ordering.orderings import find_ordering
from gpuipm.problem import Problem, column_label
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats
from gpuipm.support.clock import Clock
from gpuipm.verification.precision import entry_errors

# These three bound the size of a negative eigenvalue of Q, once Q is scaled to a unit diagonal.
FLOAT64_ROUNDING = 1e-13  # This share of the norm counts as zero.
WARN_FROM = 1e-9
MOST_ROUNDING = 1e-2  # No rounding excuses more.

SHARE_RATIO, EIGENVALUE_RATIO = 2.0, 1.1  # A bisection ends when its bounds are within this ratio.
DENSE_SIZE, DENSE_SHARE = 200, 0.1  # a Q that is smaller or fuller is factorised as a dense matrix


def require_convex(problem: Problem, sense: float, threads: int, clock: Clock) -> float:
    """Return the share by which the diagonal of Q must be raised to make Q semidefinite.

    Warn if rounding of the entries explains that share, and raise ModelError if it does not.
    `problem` is a minimisation. `sense` is -1 if the user's model maximises minus its objective.
    """
    if problem.Q is None:
        return 0.0
    with clock.phase("convexity"):
        diagonal = sparse.diagonal(problem.Q)
        _require_positive_diagonal(problem, problem.Q, diagonal, sense)
        rest = off_diagonal(problem.Q)
        if rest is None:
            return 0.0
        lengths = sparse.lengths_of(rest)
        sums = np.bincount(sparse.owners_of(lengths), np.abs(rest.data), len(lengths))
        if (sums <= (1 + FLOAT64_ROUNDING) * diagonal).all():
            return 0.0  # Q is diagonally dominant.
        block = _Block(rest, diagonal)
        with _cholesky_test(block.rest, threads, clock) as is_definite:
            return _missing_share(problem, block, is_definite, sense)


class _Block:
    """The rows and columns of Q that have entries off the diagonal. `rest` is scaled to a unit diagonal."""

    def __init__(self, rest: sp.csc_array, diagonal: Floats) -> None:
        lengths = sparse.lengths_of(rest)
        place, starts = sparse.starts_of(lengths > 0), sparse.starts_of(lengths[lengths > 0])
        self.columns, rows = np.flatnonzero(lengths), place[rest.indices]
        self.diagonal, self.owner = diagonal[self.columns], sparse.owners_of(lengths[self.columns])
        self._entries, roots, size = rest.data, np.sqrt(self.diagonal), len(self.columns)
        self._scales = roots[rows] * roots[self.owner]
        self.rest = sparse.by_columns(rest.data / self._scales, rows, starts, (size, size))
        self.norm = 1 + float(np.bincount(self.owner, np.abs(self.rest.data)).max())

    def rounding(self) -> Floats:
        """Return each row's sum of scaled errors. Adding these to the diagonal makes up for any rounding."""
        size, errors = len(self.diagonal), entry_errors(np.concatenate([self.diagonal, self._entries]))
        sums = errors[:size] / self.diagonal + np.bincount(self.owner, errors[size:] / self._scales)
        return np.minimum(sums, MOST_ROUNDING)


def _require_positive_diagonal(problem: Problem, Q: sp.csc_array, diagonal: Floats, sense: float) -> None:
    for j in ((diagonal <= 0) & (sparse.lengths_of(Q) > 0)).nonzero()[0].tolist():
        cause = f"the diagonal entry of {column_label(problem, j)} is {sense * diagonal[j] + 0.0}"
        if diagonal[j]:
            cause += f", so it has an eigenvalue of that or {'less' if sense > 0 else 'more'}"
            raise _refusal(sense, f"{cause}. Check the sign of Q, and `maximize`.")
        raise _refusal(sense, f"{cause}, but it has others. Give it a diagonal entry, or remove the others.")


def _missing_share(
    problem: Problem, block: _Block, is_definite: Callable[[Floats], bool], sense: float
) -> float:
    ones, least = np.ones(len(block.diagonal)), FLOAT64_ROUNDING * block.norm
    if is_definite(ones + least):
        return 0.0

    def eigenvalue(low: float, high: float) -> float:
        """Return its size in the units of Q, given bounds on the size of the scaled one."""
        low, high = low * block.diagonal.min(), high * block.diagonal.max()
        return _bisect(lambda shift: is_definite(1 + shift / block.diagonal), low, high, EIGENVALUE_RATIO)

    allowed = block.rounding()
    if not is_definite(1 + allowed):
        raise _indefinite(problem, block, eigenvalue(float(allowed.min()), block.norm), sense)
    share = _bisect(lambda share: is_definite(ones + share), least, float(allowed.max()), SHARE_RATIO)
    if share > WARN_FROM:
        size = eigenvalue(share / SHARE_RATIO, share)
        warn(
            f"Q has an eigenvalue of about {_shown(size, sense)}, which rounding of its entries explains. "
            f"It is solved as given, as if it were {'convex' if sense > 0 else 'concave'}."
        )
    return share


def _bisect(is_enough: Callable[[float], bool], low: float, high: float, ratio: float) -> float:
    """Return a value that is enough, and at most `ratio` times the least such value."""
    low, high = np.clip([low, high], np.finfo(float).tiny, np.finfo(float).max).tolist()
    while high > ratio * low:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _shown(size: float, sense: float) -> str:
    """The estimate is the middle of the bisection's last interval."""
    return f"{-sense * size / math.sqrt(EIGENVALUE_RATIO):.2g}"


def _indefinite(problem: Problem, block: _Block, size: float, sense: float) -> ModelError:
    cause = f"it has an eigenvalue of about {_shown(size, sense)}, which rounding does not explain"
    if abs(block.rest.data[worst := int(np.abs(block.rest.data).argmax())]) > 1 + MOST_ROUNDING:
        ends = block.columns[[block.owner[worst], block.rest.indices[worst]]].tolist()
        pair = " and ".join(column_label(problem, j) for j in ends)
        cause += f"; the entry of {pair} is too large for their diagonal entries"
    # The margin keeps the printed value from being rounded to too little.
    remedy = f"Add {sense * size * EIGENVALUE_RATIO:.2g} to each diagonal entry"
    sign = "negative" if sense > 0 else "positive"
    return _refusal(sense, f"{cause}. {remedy}, or set the {sign} eigenvalues to zero (numpy.linalg.eigh).")


def _refusal(sense: float, cause: str) -> ModelError:
    sign, shape = ("positive", "convex") if sense > 0 else ("negative", "concave")
    return ModelError(f"Q is not {sign} semidefinite, so the objective is not {shape}: {cause}")


@contextmanager
def _cholesky_test(rest: sp.csc_array, threads: int, clock: Clock) -> Iterator[Callable[[Floats], bool]]:
    """Yield a test of whether `rest` has a Cholesky factor with a given diagonal."""
    size = rest.shape[0]
    is_dense = size <= DENSE_SIZE or rest.nnz >= DENSE_SHARE * size**2
    # NumPy makes three copies, and its BLAS hangs if there is then no room for a buffer.
    if is_dense and host.free_address_space() > 24 * size**2 + host.THREAD_BYTES:
        dense = rest.toarray()
        yield lambda diagonal: _is_dense_definite(dense, diagonal)
        return
    pattern, no_columns = sparse.flipped(rest), sparse.zeros(size, 0)
    ordering = find_ordering(pattern, "min-degree", clock, math.inf)
    assert ordering is not None
    counts = ordering.nonzeros, ordering.flops
    system = SymmetricSystem(no_columns, rest, np.zeros(size, dtype=bool), pattern, ordering.order, *counts)
    with closing(CpuDevice(threads)) as device, closing(device.factor(system, clock)) as factor:
        yield lambda diagonal: factor.is_definite(np.zeros(0), diagonal)


def _is_dense_definite(dense: Floats, diagonal: Floats) -> bool:
    np.fill_diagonal(dense, diagonal)
    try:
        np.linalg.cholesky(dense)
    except np.linalg.LinAlgError:
        return False
    return True
