# ruff: noqa: E402
import numpy as np
import pytest

from tests.required import require

require("linopy")

import linopy
import pandas as pd

import gpuipm
from gpuipm.interfaces.linopy import solve


def sign_model(**kind):
    model = linopy.Model()
    x, y = model.add_variables(0, 3, name="x"), model.add_variables(0, name="y", **kind)
    model.add_constraints(x + y <= 4, name="share")
    model.add_objective(2 * x + y, sense="max")
    return model, x, y


def test_signs():
    model, x, _ = sign_model()
    assert solve(model) == ("ok", "optimal")
    found = model.objective.value, x.solution.item(), model.constraints["share"].dual.item()
    assert found == pytest.approx((7, 3, 1))


@pytest.mark.filterwarnings("ignore:.*absent slots")
def test_masked_and_removed_entries():
    model, hours = linopy.Model(), pd.RangeIndex(4, name="hour")
    model.add_variables(coords=[hours], name="gone")
    x = model.add_variables(0, coords=[hours], name="x", mask=pd.Series([True, False, True, False], hours))
    model.remove_variables("gone")
    model.add_constraints(x <= np.inf, name="open")
    model.add_constraints(
        x >= pd.Series([1, 0, 3, 0], hours), name="need", mask=pd.Series([True, False, True, False], hours)
    )
    model.add_objective((x * pd.Series([2, 1, 5, 1], hours)).sum())
    solve(model)
    assert x.solution.values == pytest.approx([1, np.nan, 3, np.nan], nan_ok=True)
    assert model.constraints["need"].dual.values == pytest.approx([2, np.nan, 5, np.nan], nan_ok=True)


def test_a_quadratic_objective():
    model, x, y = sign_model()
    model.add_objective(9 * x + 7 * y - x * x - x * y - y * y, sense="max", overwrite=True)
    assert solve(model) == ("ok", "optimal")
    found = model.objective.value, x.solution.item(), model.constraints["share"].dual.item()
    assert found == pytest.approx((21, 3, 2), abs=1e-3)


def test_infeasible_clears_the_earlier_answer():
    model, x, y = sign_model()
    solve(model)
    model.add_constraints(x + y >= 5)
    assert solve(model) == ("warning", "infeasible")
    assert np.isnan(model.objective.value) and "solution" not in x.data


def test_unbounded_with_no_rows():
    model, _, _ = sign_model()
    model.remove_constraints("share")
    assert solve(model) == ("warning", "unbounded")


@pytest.mark.parametrize(
    ("options", "condition"),
    [
        ({"max_iter": 1}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda _: True}, "user_interrupt"),
    ],
)
def test_limits(options, condition):
    assert solve(sign_model()[0], presolve=False, **options)[1] == condition


@pytest.mark.parametrize(
    ("status", "expected"),
    [("inaccurate", ("ok", "imprecise")), ("numerical_error", ("error", "internal_solver_error"))],
)
def test_numerical_trouble(forced_status, status, expected):
    forced_status(status)
    assert solve(sign_model()[0]) == expected


def test_integers_are_refused_by_name():
    with pytest.raises(gpuipm.ModelError, match="integer variables: 'y'"):
        solve(sign_model(integer=True)[0])
