"""Minimum-cost flow."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from gpuipm.errors import ModelError, own_memory_errors
from gpuipm.network.arguments import as_node_numbers, as_vector, require
from gpuipm.network.pipeline import solve_exactly_if_flow
from gpuipm.network.proofs import cut_totals
from gpuipm.network.result import NetworkResult
from gpuipm.options import SolveOptions, parse_options
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.support import inputs
from gpuipm.support.arrays import Floats, Indices
from gpuipm.support.incidence import incidence_matrix


@dataclass(kw_only=True, repr=False, eq=False)
class FlowResult(NetworkResult):
    """The outcome of `min_cost_flow`.

    Attributes
    ----------
    objective : int or float
        The total cost. It is an exact int if the costs and flows are integers.
    flow : ndarray
        The flow on each arc.
    potential : ndarray
        The dual value of each node. An arc's reduced cost is cost - potential[tail] + potential[head]. At an
        optimum, the flow is at its lower bound where that is positive, and at capacity where it is negative.
    cut : ndarray or None
        If infeasible, a set of nodes whose net supply cannot be carried by the arcs that leave or enter it.
    cycle : ndarray or None
        If unbounded, the arcs of a cycle with negative cost and unlimited capacity.
    status, message, iterations, device, history, stats
        As in `gpuipm.Result`.

    Examples
    --------
    >>> result = gpuipm.network.min_cost_flow([0], [1], cost=1, capacity=2, supply=[3, -3])
    >>> print(result.status, len(result.cut))
    infeasible 1
    """

    objective: float
    flow: Floats
    potential: Floats
    cut: Indices | None
    cycle: Indices | None

    def __repr__(self) -> str:
        return f"<FlowResult: {self.status}, objective {self.objective}, {self.iterations} iterations>"


@own_memory_errors()
def min_cost_flow(
    tails: Any,
    heads: Any,
    cost: Any,
    capacity: Any,
    supply: Any,
    lower: Any = 0,
    **options: Unpack[SolveOptions],
) -> FlowResult:
    """Find a flow of minimum cost, with outflow - inflow = supply at each node.

    Integer data gives integer flows and potentials, which are exactly optimal.

    Parameters
    ----------
    tails, heads : array_like of int
        The node that each arc leaves, and the node that it enters. Nodes are numbered from 0.
    cost : array_like
        The cost of a unit of flow on each arc, or one number for all arcs.
    capacity : array_like
        The upper bound on each arc's flow, or one for all arcs. inf or None means no limit.
    supply : array_like
        The supply of each node. A demand is negative.
    lower : array_like, default 0
        The lower bound on each arc's flow, or one for all arcs.
    **options
        The options of `gpuipm.solve`.

    Returns
    -------
    FlowResult

    Examples
    --------
    >>> result = gpuipm.network.min_cost_flow([0, 1, 0], [1, 2, 2], [1, 1, 3], capacity=2, supply=[3, 0, -3])
    >>> result.objective, result.flow
    (7, array([2., 2., 1.]))
    """
    settings = parse_options(options)
    problem = _as_problem(tails, heads, cost, capacity, supply, lower)
    result = solve_exactly_if_flow(problem, settings)
    cut = None if result.dual_ray is None else np.flatnonzero(result.dual_ray)
    cycle = None if result.primal_ray is None else np.flatnonzero(result.primal_ray)
    return FlowResult(
        status=result.status,
        objective=result.objective,
        flow=result.x,
        potential=result.y,
        cut=cut,
        cycle=cycle,
        iterations=result.iterations,
        device=result.device,
        message=_message(problem, result),
        history=result.history,
        stats=result.stats,
    )


def _as_problem(tails: Any, heads: Any, cost: Any, capacity: Any, supply: Any, lower: Any) -> Problem:
    supply, tails = inputs.real_array("supply", supply), inputs.real_array("tails", tails)
    for name, array, unit in (("supply", supply, "node"), ("tails", tails, "arc")):
        if array.ndim != 1:
            raise ModelError(f"{name} must have one entry for each {unit}, but its shape is {array.shape}")
    nodes, arcs = len(supply), len(tails)
    tails, heads = (
        as_node_numbers(name, as_vector(name, ends, arcs, "arcs"), nodes, f"supply has {nodes} entries")
        for name, ends in (("tails", tails), ("heads", heads))
    )
    cost, lower = as_vector("cost", cost, arcs, "arcs"), as_vector("lower", lower, arcs, "arcs")
    capacity = as_vector("capacity", capacity, arcs, "arcs", none=np.inf)
    require("cost", cost, np.isfinite(cost), "finite")
    for name, values in (("supply", supply), ("lower", lower)):
        require(name, values, np.abs(values) < inputs.INFINITE_BOUND, "finite, and below 1e20 in magnitude")
    require("capacity", capacity, capacity > -inputs.INFINITE_BOUND, "a number, or inf for no limit")
    A = incidence_matrix(tails, heads, nodes)
    return Problem(c=cost, A=A, row_lower=supply, row_upper=supply, lower=lower, upper=capacity)


def _message(problem: Problem, result: Result) -> str:
    """The first sentence is put in the terms of a network. Any remarks after it are kept."""
    remarks = "".join(result.message.partition(". ")[1:]) or "."
    if result.status == Status.UNBOUNDED:
        return f"Unbounded: the arcs in `cycle` have a negative total cost and no capacity{remarks}"
    if result.status != Status.INFEASIBLE:
        return result.message
    if result.dual_ray is None:
        arc = int(np.argmax(problem.lower > problem.upper))
        lower, capacity = problem.lower[arc], problem.upper[arc]
        return f"Infeasible: arc {arc} has lower bound {lower:.16g} above its capacity {capacity:.16g}."
    side = np.sign(result.dual_ray)
    wanted, most = cut_totals(side, problem.A.T @ side, problem.row_lower, problem.lower, problem.upper)
    if side.all():
        return f"Infeasible: the supplies add up to {_shown(int(side[0]) * wanted)}, not to 0{remarks}"
    verb = "send out" if side.max() > 0 else "take in"
    return (
        f"Infeasible: the nodes in `cut` must {verb} {_shown(wanted)}, "
        f"but their arcs allow only {_shown(most)}{remarks}"
    )


def _shown(total: float) -> str:
    return str(total) if isinstance(total, int) else f"{total:.15g}"
