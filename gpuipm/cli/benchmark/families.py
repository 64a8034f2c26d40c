"""The benchmark's models. Each family stresses one kind of work, and grows without limit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm.options import SolveOptions
from gpuipm.problem import Problem

ARCS_PER_NODE = 8
STRIP_WIDTH = 4


class Family(NamedTuple):
    name: str
    summary: str
    matrix: Callable[[int, np.random.Generator], sp.csc_array]  # with about this many rows
    first_rows: int
    growth: float  # of the rows from one model to the next, chosen so that the time grows about fourfold
    share: float  # of the benchmark's time
    options: SolveOptions
    factorises: bool = True

    def problem(self, number: int) -> Problem:
        """Return the model of this number, counted from 0. It has an optimum, and is always the same."""
        rng = np.random.default_rng(number)
        A = self.matrix(round(self.first_rows * self.growth**number), rng)
        b = A @ rng.uniform(0.5, 2, A.shape[1])
        c = A.T @ rng.normal(size=A.shape[0]) + rng.uniform(0.1, 1, A.shape[1])
        return Problem(c=c, A=A, row_lower=b, row_upper=b, upper=10)


def _mesh(shape: tuple[int, int, int], rng: np.random.Generator) -> sp.csc_array:
    """Each node has a row, and three columns that join it to its next nodes along two of the axes."""
    node = np.arange(math.prod(shape), dtype=np.int32).reshape(shape)
    after = [node.take(np.minimum(np.arange(n) + 1, n - 1), axis).ravel() for axis, n in enumerate(shape)]
    rows = np.concatenate([np.stack([node.ravel(), after[k - 1], after[k]], 1) for k in range(3)])
    values = rng.uniform(0.5, 2, rows.shape) * rng.choice([-1, 1], rows.shape)
    return _by_columns(rows, values, node.size)


def _cube(rows: int, rng: np.random.Generator) -> sp.csc_array:
    side = round(rows ** (1 / 3))
    return _mesh((side, side, side), rng)


def _strip(rows: int, rng: np.random.Generator) -> sp.csc_array:
    return _mesh((rows // STRIP_WIDTH**2, STRIP_WIDTH, STRIP_WIDTH), rng)


def _network(nodes: int, rng: np.random.Generator) -> sp.csc_array:
    tail = np.arange(nodes, dtype=np.int32).repeat(ARCS_PER_NODE)
    ends = np.stack([tail, (tail + rng.integers(1, nodes, len(tail), np.int32)) % nodes], 1)
    return _by_columns(ends, np.broadcast_to([1.0, -1.0], ends.shape), nodes)


def _by_columns(rows: np.ndarray, values: np.ndarray, height: int) -> sp.csc_array:
    columns = np.arange(len(rows), dtype=np.int32).repeat(rows.shape[1])
    return sp.csc_array((values.ravel(), (rows.ravel(), columns)), shape=(height, len(rows)))


# The method is named, so that every device does the same work. The last family gets what the others leave.
_DIRECT: SolveOptions = {"method": "predictor-corrector"}
_PCG: SolveOptions = {**_DIRECT, "linear_solver": "pcg"}
_PDHG: SolveOptions = {"method": "pdhg", "tol": 1e-4}
FAMILIES = (
    Family("strip", "a long, thin mesh, with a light factor", _strip, 4000, 3.5, 0.2, _DIRECT),
    Family("network", "a random network, by conjugate gradients", _network, 2000, 3.5, 0.15, _PCG, False),
    Family("first-order", "a cubic mesh, by PDHG to 1e-4", _cube, 4000, 3.0, 0.15, _PDHG, False),
    Family("cube", "a cubic mesh, with a heavy factor", _cube, 4000, 2.2, 0.5, _DIRECT),
)
