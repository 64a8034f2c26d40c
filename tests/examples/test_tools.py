import logging
import re
import runpy
from pathlib import Path

import pytest
from scipy.optimize import linprog

from tests.required import require

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives what the script printed, and its variables."""
    monkeypatch.chdir(tmp_path)
    level = logging.getLogger("gpuipm").level

    def run(name):
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out, variables

    yield run
    logging.getLogger("gpuipm").setLevel(level)


@pytest.mark.parametrize(
    ("name", "package", "expected"),
    [
        ("with_cvxpy", "cvxpy", "optimal: slope 2.000, intercept 1.000\n"),
        ("with_pulp", "pulp", "Optimal: 2.00 doors and 6.00 windows\nAn hour of labour is worth 1.00\n"),
        ("with_pyomo", "pyomo", "optimal: cost 270.00\nPrice in east: 5.00\nPrice in west: 3.00\n"),
        ("with_pypsa", "pypsa", "optimal: cost 8020\nPrices at coast: 1 1 60\nPrices at city: 1 60 60\n"),
    ],
    ids=lambda value: value.split()[0],
)
def test_prints_the_answer_worked_out_by_hand(run, name, package, expected):
    require(package)
    assert run(name)[0] == expected


def test_the_diet_costs_what_scipy_finds(run):
    out, diet = run("with_linprog")
    expected = linprog(diet["price"], -diet["nutrients"], -diet["needed"], bounds=(0, 6))
    assert f"Cost: {expected.fun:.4f}" in out


def test_the_scenarios_earn_what_scipy_finds(run):
    out, names = run("scenarios")
    bakery = names["bakery"]
    for prices, demand, result in zip(names["prices"][:10], names["demand"], names["batch"], strict=False):
        expected = linprog(-prices, bakery.A, bakery.row_upper, bounds=[(0, most) for most in demand])
        assert result.objective == pytest.approx(-expected.fun)
    assert out.startswith("1000 of 1000 are optimal")


def test_watching_stops_early_and_draws(run, tmp_path):
    out, _ = run("watching")
    gaps = [float(gap) for gap in re.findall(r"gap (\S+)", out)]
    assert 1e-8 < gaps[-1] < 1e-3 < gaps[0] and "<Result: interrupted" in out
    assert (tmp_path / "convergence.png").read_bytes().startswith(b"\x89PNG")
