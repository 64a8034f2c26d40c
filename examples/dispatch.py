"""A week of hourly power dispatch: three zones joined by lines, with wind, sun, ramping and storage.

    python examples/dispatch.py [--hours 168] [--write dispatch.mps]

The model meets each zone's demand at the least cost. The dual of a zone's balance row is its price of
power in that hour. The system is invented; power is in MW, energy in MWh and money in euros.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import gpuipm


class Plant(NamedTuple):
    zone: str
    source: str
    capacity: float
    cost: float  # per MWh
    ramp: float | None = None  # the most that output may change in an hour, as a share of capacity
    minimum: float = 0.0  # as a share of capacity


class Store(NamedTuple):
    zone: str
    kind: str
    power: float
    energy: float
    efficiency: float  # each way


PEAK_DEMAND = {"north": 2400, "centre": 6500, "south": 3600}
PLANTS = [
    Plant("north", "wind", 5200, 1),
    Plant("north", "gas", 900, 84, ramp=0.5),
    Plant("centre", "nuclear", 2200, 11, ramp=0.04, minimum=0.6),
    Plant("centre", "coal", 1600, 62, ramp=0.15, minimum=0.2),
    Plant("centre", "gas", 2000, 78, ramp=0.5),
    Plant("centre", "oil", 1400, 190),
    Plant("south", "solar", 6000, 0.5),
    Plant("south", "wind", 1200, 1),
    Plant("south", "gas", 2200, 91, ramp=0.5),
]
STORES = [Store("north", "pumped", 700, 8000, 0.87), Store("south", "battery", 1000, 4000, 0.95)]
LINES = {("north", "centre"): 1700, ("centre", "south"): 1300, ("north", "south"): 400}
UNMET_COST = 3000  # per MWh of demand that goes without


def build(hours: int = 168) -> gpuipm.Problem:
    """The model for any number of hours. The period repeats: its last hour leads into its first."""
    model = HourlyModel(hours)
    same = sp.eye_array(hours)
    change = same - sp.eye_array(hours, k=-1) - sp.eye_array(hours, k=hours - 1)  # x[t] - x[t - 1]
    supply: dict[str, dict[str, sp.sparray]] = {zone: {} for zone in PEAK_DEMAND}
    available = weather(hours)

    for plant in PLANTS:
        name, size = f"{plant.source}_{plant.zone}", plant.capacity
        model.add_columns(name, plant.minimum * size, available.get(plant.source, 1.0) * size, plant.cost)
        supply[plant.zone][name] = same
        if plant.ramp is not None:
            model.add_rows(f"ramp_{name}", {name: change}, -plant.ramp * size, plant.ramp * size)

    for store in STORES:
        charge, discharge, level = (f"{part}_{store.kind}" for part in ("charge", "discharge", "level"))
        model.add_columns(charge, 0, store.power)
        model.add_columns(discharge, 0, store.power, cost=2)  # wear
        model.add_columns(level, 0, store.energy)
        terms = {level: change, charge: -store.efficiency * same, discharge: same / store.efficiency}
        model.add_rows(f"store_{store.kind}", terms, 0, 0)
        supply[store.zone] |= {discharge: same, charge: -same}

    for (start, end), capacity in LINES.items():
        flow = f"flow_{start}_{end}"
        model.add_columns(flow, -capacity, capacity)
        supply[start][flow], supply[end][flow] = -same, same

    for zone, peak in PEAK_DEMAND.items():
        model.add_columns(f"unmet_{zone}", 0, np.inf, UNMET_COST)
        demand = peak * demand_profile(hours)
        model.add_rows(f"balance_{zone}", supply[zone] | {f"unmet_{zone}": same}, demand, demand)

    return model.problem()


def demand_profile(hours: int) -> np.ndarray:
    """Demand as a share of its peak: low at night, high in the morning and evening, lower at weekends."""
    day, hour = np.divmod(np.arange(hours), 24)
    daily = 0.6 + 0.27 * np.exp(-(((hour - 10) / 4) ** 2)) + 0.38 * np.exp(-(((hour - 19) / 3) ** 2))
    return daily * np.where(day % 7 < 5, 1.0, 0.85)


def weather(hours: int) -> dict[str, np.ndarray]:
    """The share of wind and solar capacity that each hour can use. Fronts pass every few days."""
    t = np.arange(hours)
    wind = 0.42 + 0.3 * np.sin(t / 17) + 0.14 * np.sin(t / 7.3 + 1) + 0.05 * np.sin(t / 1.9)
    clear_sky = np.maximum(np.sin((t % 24 - 6) * np.pi / 12), 0).round(6)
    return {"wind": np.clip(wind, 0.02, 0.95), "solar": clear_sky * (0.7 + 0.25 * np.cos(t / 23))}


class HourlyModel:
    """Collects blocks of columns and rows, each with one member for every hour, into a sparse model."""

    def __init__(self, hours: int) -> None:
        self.hours = hours
        self.columns: dict[str, tuple[float | np.ndarray, ...]] = {}
        self.rows: dict[str, tuple[float | np.ndarray, ...]] = {}
        self.terms: list[dict[str, sp.sparray]] = []

    def add_columns(self, name: str, lower: float, upper: float | np.ndarray, cost: float = 0) -> None:
        self.columns[name] = lower, upper, cost

    def add_rows(
        self, name: str, terms: dict[str, sp.sparray], lower: float | np.ndarray, upper: float | np.ndarray
    ) -> None:
        """lower <= the sum of matrix @ columns over the terms <= upper."""
        self.rows[name] = lower, upper
        self.terms.append(terms)

    def problem(self) -> gpuipm.Problem:
        lower, upper, cost = self._stacked(self.columns)
        row_lower, row_upper = self._stacked(self.rows)
        return gpuipm.Problem(
            c=cost,
            A=sp.block_array([[terms.get(name) for name in self.columns] for terms in self.terms]),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            row_names=[f"{name}_{t}" for name in self.rows for t in range(self.hours)],
            col_names=[f"{name}_{t}" for name in self.columns for t in range(self.hours)],
        )

    def _stacked(self, blocks: dict[str, tuple[float | np.ndarray, ...]]) -> list[np.ndarray]:
        return [
            np.concatenate([np.broadcast_to(values, self.hours) for values in field])
            for field in zip(*blocks.values(), strict=True)
        ]


def named(prefix: str, names: list[str], values: np.ndarray) -> np.ndarray:
    return values[np.char.startswith(names, f"{prefix}_")]


def report(problem: gpuipm.Problem, result: gpuipm.Result) -> None:
    sources = [*dict.fromkeys(plant.source for plant in PLANTS), "unmet"]
    energy = {source: named(source, problem.col_names, result.x).clip(min=0).sum() for source in sources}
    total = sum(energy.values())
    print(f"Cost: {result.objective:,.0f} EUR, or {result.objective / total:.2f} EUR/MWh")

    print(f"\n{'Energy':<8}{'GWh':>9}{'share':>7}")
    for source in sorted(sources, key=lambda source: -round(energy[source])):
        share = energy[source] / total
        print(f"{source:<8}{energy[source] / 1000:9.1f}{share:7.0%}  {'#' * round(60 * share)}".rstrip())
    print(f"Storage gave back {named('discharge', problem.col_names, result.x).sum() / 1000:.1f} GWh.")

    print(f"\n{'Price':<8}{'lowest':>9}{'mean':>9}{'highest':>9}  EUR/MWh, from the duals")
    for zone in PEAK_DEMAND:
        price = named(f"balance_{zone}", problem.row_names, result.y)
        print(f"{zone:<8}{price.min():9.2f}{price.mean():9.2f}{price.max():9.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve an hourly power dispatch.")
    parser.add_argument("--hours", type=int, default=168, help="length of the period (default: a week)")
    parser.add_argument("--write", metavar="FILE", help="also save the model, as .mps or .lp")
    arguments = parser.parse_args()
    if arguments.hours < 2:
        parser.error("--hours must be at least 2")

    problem = build(arguments.hours)
    if arguments.write:
        gpuipm.write(problem, arguments.write)
    rows, columns = problem.A.shape
    print(f"Power dispatch for {arguments.hours} hours: {rows:,} rows, {columns:,} columns")

    started = time.perf_counter()
    result = gpuipm.solve(problem)
    seconds = time.perf_counter() - started
    print(f"Status: {result.status} ({result.iterations} iterations, {seconds:.2f} s on {result.device})")
    if result.status != "optimal":
        raise SystemExit(result.message)
    report(problem, result)


if __name__ == "__main__":
    main()
