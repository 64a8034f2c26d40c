# ruff: noqa: E402
import pickle

import numpy as np
import pytest

from tests.required import require

require("linopy")

import linopy
import pandas as pd

import gpuipm
from gpuipm.interfaces.linopy import register, solve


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
    assert model.solver_name == "gpuipm" and model.solver_model is None  # or PyPSA would refuse to copy it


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


def test_by_name_leaves_other_names_alone():
    register()
    register()
    model, x, _ = sign_model()
    assert model.solve("gpuipm", callback=lambda _: False) == ("ok", "optimal")
    assert (model.solver_name, model.solver_model.status) == ("gpuipm", "optimal")
    assert x.solution.item() == pytest.approx(3) and model.compute_infeasibilities() == []
    assert pickle.loads(pickle.dumps(model.solver)).solver_name.value == "gpuipm"
    assert model.solve(solver_name="highs", output_flag=False) == ("ok", "optimal")
    assert model.solver_name == "highs"
    with pytest.raises(AssertionError, match="not installed"):
        model.solve("nobody")


def test_the_conflict_is_named_by_label():
    register()
    model, x, y = sign_model()
    model.add_constraints(x <= np.inf, name="open")
    model.add_constraints(x - y <= 9, name="loose")
    need = model.add_constraints(x + y >= 5, name="need")
    assert model.solve("gpuipm") == ("warning", "infeasible")
    assert model.compute_infeasibilities() == [0, need.labels.item()]
    assert [line.split(":")[0] for line in model.format_infeasibilities().splitlines()] == ["share", "need"]


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_iter": 0}])
def test_a_limit_before_any_point_is_not_ok(limit):
    register()
    model, x, y = sign_model()
    model.add_constraints(x + 2 * y >= 1)
    model.solve("gpuipm")
    assert model.solve("gpuipm", presolve=False, **limit)[0] == model.status == "warning"
    assert np.isnan(model.objective.value) and "solution" not in x.data
    with pytest.raises(ValueError, match="not known to be infeasible"):
        model.compute_infeasibilities()


def test_a_later_limit_gives_the_best_point():
    model, x, _ = sign_model()
    assert solve(model, presolve=False, max_iter=1) == ("ok", "iteration_limit")
    assert 0 < x.solution.item() < 3 and 0 < model.objective.value < 7


def test_the_log(tmp_path, capsys):
    register()
    sign_model()[0].solve("gpuipm", log_fn=tmp_path / "solve.log", log_to_console=True, presolve=False)
    assert (tmp_path / "solve.log").read_text() == capsys.readouterr().out != ""
    with pytest.raises(gpuipm.OptionError, match=r"solve\.log' cannot be written: No such file"):
        sign_model()[0].solve("gpuipm", log_fn=tmp_path / "absent" / "solve.log")


def test_a_basis_file_is_a_warm_start(tmp_path):
    register()
    model, _, _ = sign_model()
    model.solve("gpuipm", basis_fn=tmp_path / "plan.bas")
    assert model.solve("gpuipm", warmstart_fn=tmp_path / "plan.bas") == ("ok", "optimal")
    assert (model.solver_model.iterations, model.objective.value) == (0, 7)
