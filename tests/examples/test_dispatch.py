import re
import sys

import numpy as np
import pytest

import gpuipm
from examples import dispatch
from tests.oracle import oracle


@pytest.mark.parametrize("hours", [2, 30, 168])
def test_the_optimum_is_the_oracles(hours):
    problem = dispatch.build(hours)
    assert problem.A.shape == (10 * hours, 21 * hours)
    assert gpuipm.solve(problem, threads=1).objective == pytest.approx(oracle(problem)[1], rel=1e-7)


def test_plants_make_the_demand_and_what_storage_loses():
    problem = dispatch.build(48)
    x = gpuipm.solve(problem, threads=1).x

    def total(prefix):
        return dispatch.named(prefix, problem.col_names, x).sum()

    made = sum(map(total, {plant.source for plant in dispatch.PLANTS} | {"unmet"}))
    demand = sum(dispatch.PEAK_DEMAND.values()) * dispatch.demand_profile(48).sum()
    assert made == pytest.approx(demand + total("charge") - total("discharge"))
    assert total("discharge_battery") == pytest.approx(0.95**2 * total("charge_battery"))
    assert np.abs(np.diff(dispatch.named("coal", problem.col_names, x))).max() == pytest.approx(0.15 * 1600)


def test_the_script_reports_the_cost_of_the_model_that_it_writes(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["dispatch.py", "--hours", "24", "--write", str(tmp_path / "day.mps")])
    dispatch.main()
    cost = re.search(r"Cost: ([\d,]+)", capsys.readouterr().out)[1]
    assert float(cost.replace(",", "")) == pytest.approx(oracle(gpuipm.read(tmp_path / "day.mps"))[1], abs=1)
