# ruff: noqa: E402
"""PyPSA's ways to optimise, with gpuipm given by name, against HiGHS."""

import numpy as np
import pytest

from tests.required import require

require("pypsa", "highspy")

import linopy
import pypsa

from gpuipm.interfaces.linopy import register

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
HOURS = 6


@pytest.fixture(scope="module")
def grid():
    """A ring of three buses, with wind and gas to be built and a battery."""
    register()
    rng, n, buses = np.random.default_rng(0), pypsa.Network(), ["coast", "hill", "city"]
    n.set_snapshots(range(HOURS))
    n.add("Carrier", "AC")
    n.add("Bus", buses)
    n.add(
        "Line", ["a", "b", "c"], bus0=buses, bus1=buses[1:] + buses[:1], x=[0.1, 0.2, 0.3], r=0.01, s_nom=70
    )
    wind = rng.uniform(0.1, 1, HOURS)
    built = {"p_nom_extendable": True}
    n.add("Generator", "wind", bus="coast", p_max_pu=wind, capital_cost=60, marginal_cost=0.1, **built)
    n.add("Generator", "gas", bus="city", capital_cost=40, marginal_cost=rng.uniform(40, 70, HOURS), **built)
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.9}
    n.add("StorageUnit", "battery", bus="hill", p_nom=20, max_hours=2, marginal_cost=0.5, **losses)
    n.add("Load", "homes", bus="city", p_set=rng.uniform(90, 160, HOURS))
    return n


@pytest.fixture
def compared(grid, monkeypatch):
    """Has HiGHS solve each model first, and lists the objectives that matched.

    PyPSA takes far longer to build a model than either solver to solve it, so each is built only once.
    """
    solve, objectives = linopy.Model.solve, []

    def solve_with_both(model, **arguments):
        assert solve(model, "highs", io_api="direct", output_flag=False) == ("ok", "optimal")
        expected = model.objective.value
        outcome = solve(model, **arguments)
        assert (model.solver_name, *outcome) == ("gpuipm", "ok", "optimal")
        assert model.objective.value == pytest.approx(expected, rel=1e-6)
        objectives.append(expected)
        return outcome

    monkeypatch.setattr(linopy.Model, "solve", solve_with_both)
    return objectives


def test_expansion_then_alternatives_and_dispatch(grid, compared):
    n = grid.copy()
    n.optimize(solver_name="gpuipm")
    investment = (n.generators.p_nom_opt * n.generators.capital_cost).sum()
    n.model.solver_model = None
    alternative, cheapest = n.copy(), n.generators.p_nom_opt["wind"]

    n.optimize.fix_optimal_capacities()
    n.optimize(solver_name="gpuipm")
    assert n.objective + investment == pytest.approx(compared[0], rel=1e-6)

    least_wind = {"Generator": {"p_nom": {"wind": 1}}}
    alternative.optimize.optimize_mga(weights=least_wind, slack=0.05, solver_name="gpuipm")
    assert alternative.generators.p_nom_opt["wind"] == pytest.approx(compared[2], rel=1e-6)
    assert compared[2] < 0.99 * cheapest


def test_rolling_horizon(grid, compared):
    n = grid.copy()
    n.generators["p_nom_extendable"], n.generators["p_nom"] = False, 170.0
    n.optimize.optimize_with_rolling_horizon(horizon=4, overlap=1, solver_name="gpuipm")
    supply = n.generators_t.p.sum(axis=1) + n.storage_units_t.p["battery"]
    assert len(compared) == 2 and supply.values == pytest.approx(n.loads_t.p_set["homes"].values)


def test_security_constrained_dispatch(grid, compared):
    n = grid.copy()
    n.optimize.optimize_security_constrained(branch_outages=n.lines.index, solver_name="gpuipm")
    assert any("security" in name for name in n.model.constraints)
    assert [n.objective] == pytest.approx(compared, rel=1e-6)
