"""A graph with no fractional (g, f)-factor, and a picture of the barrier that shows why.

    python examples/barrier.py [barrier.svg]

The picture needs matplotlib: pip install 'gpuipm[plot]'.
"""

import sys

import numpy as np

from gpuipm.network import FactorResult, fractional_factor

EDGES = np.array([
    (0, 2), (0, 3), (0, 4), (1, 4), (1, 5), (1, 6), (0, 5), (1, 3), (2, 3),
    (6, 7), (7, 8), (8, 9), (9, 7), (9, 10), (10, 8), (0, 10), (0, 1),
])  # fmt: skip
G = np.array([1, 1, 2, 2, 2, 2, 2, 1, 1, 1, 1])
F = np.array([2, 2, 2, 3, 2, 2, 3, 3, 2, 2, 2])


def draw(result: FactorResult, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes, place = figure.subplots(), np.empty((len(G), 2))
    labels = "S: can take no more", "T: wants more", "U: the rest"
    colours = "C0", "C3", "C7"
    for column, (part, label, colour) in enumerate(zip(result.barrier, labels, colours, strict=True)):
        height = np.linspace(1, -1, len(part) + 2)[1:-1]
        place[part] = np.column_stack([column + 0.6 * height**2, height])
        axes.scatter(*place[part].T, s=700, color=colour, zorder=2)
        axes.text(column + 0.1, 0.9, label, color=colour, ha="center", weight="bold")
    for ends, taken in zip(EDGES, result.x, strict=True):
        axes.plot(*place[ends].T, "-" if taken else ":", color="black", linewidth=0.8 + 1.7 * taken, zorder=1)
    for vertex, position in enumerate(place):
        axes.text(*position, f"{G[vertex]}..{F[vertex]}", color="white", ha="center", va="center")
    axes.set(xlim=(-0.4, 2.6), ylim=(-0.9, 1.05))
    axes.set_title(f"Deficiency {result.deficiency}. Vertices show g..f; solid edges are taken.")
    axes.set_axis_off()
    figure.savefig(path)


def main(path: str = "barrier.svg") -> None:
    result = fractional_factor(EDGES, G, F)
    S, T, U = result.barrier
    print(f"S = {S.tolist()}, T = {T.tolist()}, U = {U.tolist()}")
    needed, from_S = G[T].sum(), F[S].sum()
    from_others = np.count_nonzero(np.isin(EDGES, T) & ~np.isin(EDGES[:, ::-1], S))
    print(f"T needs {needed}. S can give {from_S}, and T's other edges {from_others}.")
    print(f"Deficiency: {result.deficiency}")
    draw(result, path)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
