"""Seeded random graphs for the network benchmarks."""

from typing import TypeAlias

import numpy as np

Arrays: TypeAlias = tuple[np.ndarray, ...]


def netgen_like(nodes: int, seed: int = 0) -> Arrays:
    """(tails, heads, cost, capacity, supply) with the parameters of the NETGEN-8 family.

    There are 8 arcs a node, and sqrt(n) each of sources and sinks with 1000 units a source on average.
    Dear chains, one from each source through its share of the nodes to a few sinks, make it feasible.
    """
    random, terminals = np.random.default_rng(seed), round(nodes**0.5)
    supply, skeleton = np.zeros(nodes, dtype=np.int64), []
    supply[:terminals] = 1 + random.multinomial(999 * terminals, random.dirichlet(np.ones(terminals)))
    inner = random.permutation(np.arange(terminals, nodes - terminals))
    for source, members in enumerate(np.array_split(inner, terminals)):
        chain = np.append(source, members)
        sinks = nodes - 1 - np.append(source, random.integers(terminals, size=2))
        np.subtract.at(supply, sinks, random.multinomial(supply[source], random.dirichlet(np.ones(3))))
        tails, heads = np.append(chain[:-1], random.choice(chain, 3)), np.append(chain[1:], sinks)
        skeleton.append([tails, heads, np.full(len(tails), 10_000), np.full(len(tails), supply[source])])
    count = 8 * nodes - sum(len(part[0]) for part in skeleton)
    tails = random.integers(nodes - terminals, size=count)
    heads = random.integers(terminals, nodes - 1, size=count)
    heads += heads >= tails
    others = [tails, heads, random.integers(1, 10_001, count), random.integers(1, 1001, count)]
    arcs = np.concatenate([*skeleton, others], axis=1)
    return (*arcs[:, np.argsort(arcs[0], kind="stable")], supply)


def planted_factor(vertices: int, edges: int, violation: int, seed: int | tuple[int, ...] = 0) -> Arrays:
    """(edges, g, f) in which a random partition S, T, U violates Anstee's condition by `violation`.

    Below 0 the partition is only a small cut. The bounds lie around the degrees of a subgraph that takes
    every edge from T to T and U, and none from S to S and U, which makes the condition an equality.
    """
    random = np.random.default_rng(seed)
    S, T = 0, 1
    side = random.permutation(np.arange(vertices) % 3)
    ends = random.integers(vertices, size=(edges, 2))
    has_S, has_T = ((side[ends] == part).any(axis=1) for part in (S, T))
    taken = np.where(has_S == has_T, random.random(edges) < 0.5, has_T)
    degree = np.bincount(ends[taken].ravel(), minlength=vertices)
    g = np.maximum(degree - random.integers(3, size=vertices) * (side != T), 0)
    f = degree + random.integers(3, size=vertices) * (side != S)
    if violation >= 0:
        np.add.at(g, random.choice(np.flatnonzero(side == T), violation), 1)
    else:
        np.add.at(f, random.choice(np.flatnonzero(side == S), -violation), 1)
    return ends, g, np.maximum(f, g)
