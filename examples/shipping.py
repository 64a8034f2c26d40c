"""Minimum-cost flow: ship pallets from two plants through two depots to three shops."""

import numpy as np

from gpuipm.network import FlowResult, min_cost_flow

SUPPLY = {"Lille": 70, "Lyon": 50, "Paris": 0, "Dijon": 0, "Nantes": -45, "Metz": -40, "Nice": -35}
ROUTES = [  # from, to, cost a pallet, most pallets
    ("Lille", "Paris", 2, 60),
    ("Lille", "Metz", 4, 20),
    ("Lyon", "Dijon", 2, 40),
    ("Lyon", "Nice", 5, 25),
    ("Paris", "Dijon", 3, np.inf),
    ("Paris", "Nantes", 4, 50),
    ("Dijon", "Metz", 3, 30),
    ("Dijon", "Nice", 7, 30),
]


def ship(supply: dict[str, int]) -> FlowResult:
    number = {town: k for k, town in enumerate(supply)}
    origins, destinations, cost, capacity = zip(*ROUTES, strict=True)
    tails, heads = ([number[town] for town in towns] for towns in (origins, destinations))
    return min_cost_flow(tails, heads, cost, capacity, list(supply.values()))


def main() -> None:
    plan = ship(SUPPLY)
    print(f"Cost: {plan.objective}")
    for (origin, destination, *_), pallets in zip(ROUTES, plan.flow, strict=True):
        print(f"  {origin:>6} -> {destination:<6} {pallets:4.0f}")

    print("\nIf Nantes wants ten more from Lille:")
    refusal = ship(SUPPLY | {"Lille": 80, "Nantes": -55})
    print(refusal.message)
    print("The cut:", ", ".join(np.array(list(SUPPLY))[refusal.cut]))


if __name__ == "__main__":
    main()
