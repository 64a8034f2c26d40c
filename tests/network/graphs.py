"""Random networks, and checks of a flow that share no code with the package."""

import numpy as np
import scipy.sparse as sp

import gpuipm


def feasible_network(nodes, arcs, seed=0):
    """(tails, heads, cost, capacity, supply) of an expander, with loops and parallel arcs by chance."""
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(nodes, size=(2, arcs))
    capacity = rng.integers(1, 100, arcs)
    flow = rng.integers(0, capacity + 1) * (rng.random(arcs) < 0.2)
    return tails, heads, rng.integers(1, 1000, arcs), capacity, incidence(tails, heads, nodes) @ flow


def incidence(tails, heads, nodes):
    arcs = np.arange(len(tails))
    places = np.r_[tails, heads], np.r_[arcs, arcs]
    return sp.csc_array((np.repeat([1.0, -1.0], len(arcs)), places), shape=(nodes, len(arcs)))


def as_problem(tails, heads, cost, capacity, supply, lower=0):
    A = incidence(tails, heads, len(supply))
    return gpuipm.Problem(c=cost, A=A, row_lower=supply, row_upper=supply, lower=lower, upper=capacity)


def assert_exactly_optimal(result, tails, heads, cost, capacity, supply, lower=0):
    flow, potential = result.flow, result.potential
    assert result.status == "optimal"
    assert np.array_equal(flow, np.rint(flow)) and np.array_equal(potential, np.rint(potential))
    assert np.array_equal(incidence(tails, heads, len(supply)) @ flow, supply)
    assert np.all((lower <= flow) & (flow <= capacity))
    reduced = cost - potential[tails] + potential[heads]
    assert np.all((reduced <= 0) | (flow == lower)) and np.all((reduced >= 0) | (flow == capacity))
    assert result.objective == sum(int(c) * int(x) for c, x in zip(cost, flow, strict=True))
