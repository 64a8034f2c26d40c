# ruff: noqa: E402
"""PyPSA's ways to optimise, with gpuipm given by name, against HiGHS."""

import numpy as np
import pytest

from tests.required import require

require("pypsa", "highspy")

import pypsa

from gpuipm.interfaces.linopy import register, solve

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


def both(study, grid):
    """Return what the study finds with gpuipm and with HiGHS, each on its own copy of the grid."""
    found = []
    for name in ("gpuipm", "highs"):
        n = grid.copy()
        found.append(study(n, solver_name=name, log_to_console=False))
        assert (n.model.solver_name, n.model.status, n.model.termination_condition) == (name, "ok", "optimal")
    return found


def test_expansion_and_then_dispatch(grid):
    def study(n, **solver):
        n.optimize(**solver)
        expansion = [n.objective, *n.generators.p_nom_opt, *n.buses_t.marginal_price["city"]]
        n.optimize.fix_optimal_capacities()
        n.optimize(**solver)
        return n.objective, *expansion

    ours, theirs = both(study, grid)
    assert ours[:2] == pytest.approx(theirs[:2], rel=1e-6)
    assert ours[2:] == pytest.approx(theirs[2:], rel=1e-4)


def test_rolling_horizon(grid):
    def study(n, **solver):
        n.generators["p_nom_extendable"], n.generators["p_nom"] = False, 170.0
        n.optimize.optimize_with_rolling_horizon(horizon=4, overlap=1, **solver)
        return n.objective, (n.generators_t.p["gas"] * n.generators_t.marginal_cost["gas"]).sum()

    ours, theirs = both(study, grid)
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_modelling_to_generate_alternatives(grid):
    def study(n, **solver):
        n.optimize(**solver)
        cheapest = n.generators.p_nom_opt["wind"]
        n.optimize.optimize_mga(weights={"Generator": {"p_nom": {"wind": 1}}}, slack=0.05, **solver)
        assert n.objective < 0.99 * cheapest
        return n.objective

    ours, theirs = both(study, grid)
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_security_constrained_dispatch(grid):
    def study(n, **solver):
        n.optimize.optimize_security_constrained(branch_outages=n.lines.index, **solver)
        assert any("security" in name for name in n.model.constraints)
        return n.objective

    ours, theirs = both(study, grid)
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_a_network_can_be_copied_after_the_plain_function(grid):
    n = grid.copy()
    assert solve(n.optimize.create_model()) == ("ok", "optimal")
    assert n.copy().generators.index.tolist() == ["wind", "gas"]
