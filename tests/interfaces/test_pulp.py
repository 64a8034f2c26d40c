# ruff: noqa: E402
import pytest

from tests.required import require

require("pulp")

import pulp

from gpuipm.interfaces.pulp import GPUIPM


def sign_model(category=pulp.LpContinuous):
    model = pulp.LpProblem("signs", pulp.LpMaximize)
    x, y = model.add_variable("x", 0, 3), model.add_variable("y", 0, cat=category)
    model += 2 * x + y + 10
    model += x + y <= 4, "share"
    model += x - y >= -5
    return model, x, y


def test_signs():
    model, x, y = sign_model()
    assert model.solve(GPUIPM(msg=False)) == pulp.LpStatusOptimal
    share, loose = model.constraints()
    assert (model.objective.value(), model.solverModel.objective) == pytest.approx((17, 17))
    assert (x.value(), y.value(), x.dj, y.dj) == pytest.approx((3, 1, 1, 0), abs=1e-6)
    assert (share.pi, share.slack, loose.pi, loose.slack) == pytest.approx((1, 0, 0, -7), abs=1e-6)


def test_infeasible_clears_the_earlier_answer():
    model, x, y = sign_model()
    model.solve(GPUIPM(msg=False))
    model += x + y >= 5
    assert model.solve(GPUIPM(msg=False)) == pulp.LpStatusInfeasible
    assert x.value() is model.constraints()[0].pi is None


def test_unbounded():
    model = pulp.LpProblem("endless")
    model += model.add_variable("x")
    assert model.solve(GPUIPM(msg=False)) == pulp.LpStatusUnbounded


def test_no_objective():
    model = pulp.LpProblem("feasibility")
    x = model.add_variable("x")
    model += 2 * x == 3
    assert model.solve(GPUIPM(msg=False)) == pulp.LpStatusOptimal and x.value() == pytest.approx(1.5)


@pytest.mark.parametrize("options", [{"max_iter": 1}, {"timeLimit": 0}, {"callback": lambda _: True}])
def test_a_limit_is_not_optimal(options):
    model, x, _ = sign_model()
    assert model.solve(GPUIPM(msg=False, presolve=False, **options).copy()) == pulp.LpStatusNotSolved
    assert x.value() is not None


@pytest.mark.parametrize("status", ["inaccurate", "numerical_error"])
def test_numerical_trouble(forced_status, status):
    forced_status(status)
    assert sign_model()[0].solve(GPUIPM(msg=False)) == pulp.LpStatusUndefined


@pytest.mark.parametrize("msg", [True, False])
def test_msg(msg, capsys):
    sign_model()[0].solve(GPUIPM(msg=msg))
    assert ("Optimal" in capsys.readouterr().out) == msg


def test_integers_are_refused_by_name_unless_relaxed():
    model, _, _ = sign_model(pulp.LpInteger)
    with pytest.raises(pulp.PulpSolverError, match="integer variables: 'y'"):
        model.solve(GPUIPM(msg=False))
    assert model.solve(GPUIPM(msg=False, mip=False)) == pulp.LpStatusOptimal


def test_ordered_sets_are_refused():
    model, x, y = sign_model()
    model.sos1["either"] = {x: 1, y: 2}
    with pytest.raises(pulp.PulpSolverError, match="ordered set variables: 'x', 'y'"):
        model.solve(GPUIPM(msg=False))
