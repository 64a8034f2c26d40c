"""The fractional (g, f)-factor problem, as a minimum-cost flow (Anstee; Shi 1996, chapter 6)."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np

from gpuipm.errors import ModelError, own_memory_errors
from gpuipm.network.arguments import as_node_numbers, as_vector, is_count, require
from gpuipm.network.double_cover import DoubleCover, Valencies
from gpuipm.network.integers import EXACT
from gpuipm.network.pipeline import solve_exactly_if_flow
from gpuipm.network.result import NetworkResult
from gpuipm.options import SolveOptions, parse_options
from gpuipm.result import Status
from gpuipm.support import inputs
from gpuipm.support.arrays import Floats, Indices

MOST_VERTICES = 2**28
MOST_TOTAL = EXACT / 16  # of g, and of the multiplicities: the network holds each several times


class Barrier(NamedTuple):
    """A partition of the vertices that violates Anstee's condition for a fractional (g, f)-factor."""

    S: Indices
    T: Indices
    U: Indices


@dataclass(kw_only=True, repr=False, eq=False)
class FactorResult(NetworkResult):
    """The outcome of `fractional_factor`.

    Attributes
    ----------
    x : ndarray
        The weight of each edge. At an optimum it is a multiple of 1/2.
    deficiency : int or float
        The sum over the vertices of max(g - degree, degree - f, 0). At an optimum it is an int, and 0 means
        that x is a fractional (g, f)-factor.
    barrier : Barrier or None
        At an optimum with a positive deficiency, the vertex sets S, T and U that prove it minimal: deficiency
        = g(T) - f(S) - the sum of the degrees of T in the graph without S.
    status, message, iterations, device, history, stats
        As in `gpuipm.Result`.

    Examples
    --------
    A path of three vertices has no perfect matching, even a fractional one:

    >>> result = gpuipm.network.fractional_factor([[0, 1], [1, 2]], g=1, f=1)
    >>> result.deficiency, result.barrier.S.tolist(), result.barrier.T.tolist()
    (1, [1], [0, 2])
    """

    x: Floats
    deficiency: float
    barrier: Barrier | None

    def __repr__(self) -> str:
        return f"<FactorResult: {self.status}, deficiency {self.deficiency}, {self.iterations} iterations>"


@own_memory_errors()
def fractional_factor(
    edges: Any, g: Any, f: Any, multiplicity: Any = 1, **options: Unpack[SolveOptions]
) -> FactorResult:
    """Find edge weights whose degrees lie between g and f, or violate those bounds by the least total.

    Parameters
    ----------
    edges : array_like of int, shape (k, 2)
        The ends of each edge. Vertices are numbered from 0. Edges may repeat, and a loop counts twice in the
        degree of its vertex.
    g, f : array_like of int
        The lower and upper bounds on the degree of each vertex, or one number for all. f may be inf.
    multiplicity : array_like of int, default 1
        The upper bound on the weight of each edge, or one number for all.
    **options
        The options of `gpuipm.solve`.

    Returns
    -------
    FactorResult

    Examples
    --------
    >>> gpuipm.network.fractional_factor([[0, 1], [1, 2], [2, 0]], g=1, f=1).x
    array([0.5, 0.5, 0.5])
    """
    settings = parse_options(options)
    wanted = as_valencies(edges, g, f, multiplicity)
    cover = DoubleCover(wanted)
    result = solve_exactly_if_flow(cover.problem, settings, cover.hooks)
    status, message, x, barrier = result.status, result.message, cover.subgraph(result.x), None
    deficiency = wanted.deficiency(x)
    if status == Status.OPTIMAL:
        S, T = cover.sides(result.y)
        if deficiency == 0:
            deficiency, message = 0, "Optimal: x is a fractional (g, f)-factor."
        elif deficiency == (violation := wanted.violation(S, T)):
            deficiency, barrier = violation, Barrier(*map(np.flatnonzero, (S, T, ~(S | T))))
            message = f"Optimal: there is no factor; the barrier proves a deficiency of {violation}."
        else:
            status = Status.INACCURATE
            message = f"The least deficiency is from {max(violation, 0)} to {deficiency}. {message}"
    return FactorResult(
        status=status,
        x=x,
        deficiency=deficiency,
        barrier=barrier,
        iterations=result.iterations,
        device=result.device,
        message=message,
        history=result.history,
        stats=result.stats,
    )


def as_valencies(edges: Any, g: Any, f: Any, multiplicity: Any) -> Valencies:
    edges = inputs.real_array("edges", edges)
    g, f = inputs.real_array("g", g), inputs.real_array("f", f, np.inf)
    edges = edges.reshape(0, 2) if edges.size == 0 else edges
    if edges.ndim != 2 or edges.shape[1] != 2:
        raise ModelError(f"edges must have the shape (k, 2), but its shape is {edges.shape}")
    if g.ndim or f.ndim:
        name, vertices = ("g", len(g)) if g.ndim else ("f", len(f))
        ends = as_node_numbers("edges", edges, vertices, f"{name} has {vertices} entries")
    else:
        ends = as_node_numbers("edges", edges, MOST_VERTICES, "every smaller number is a vertex too")
        vertices = int(ends.max(initial=-1)) + 1
    g, f = as_vector("g", g, vertices, "vertices"), as_vector("f", f, vertices, "vertices")
    multiplicity = as_vector("multiplicity", multiplicity, len(ends), "edges")
    for name, values in (("g", g), ("multiplicity", multiplicity)):
        require(name, values, is_count(values) & np.isfinite(values), "an integer >= 0")
        if values.sum() >= MOST_TOTAL:
            raise ModelError(
                f"{name} adds up to {values.sum():.3g}; above {MOST_TOTAL:.3g}, sums are not exact"
            )
    require("f", f, is_count(f) & (f >= g), "an integer >= g, or inf")
    return Valencies(ends, g, f, multiplicity)
