# ruff: noqa: E402
import math

import pytest

from tests.required import require

require("pulp")

import pulp

from gpuipm.interfaces.pulp import GPUIPM, register

PULP_4 = hasattr(pulp, "LpSolveStatus")


def variable(model, *arguments, **keywords):
    return getattr(model, "add_variable", pulp.LpVariable)(*arguments, **keywords)


def rows(model):
    return model.constraints() if callable(model.constraints) else list(model.constraints.values())


def status(model, solver=None, **options):
    """Solve the model, and return the name of PuLP's status."""
    outcome = model.solve(solver or GPUIPM(msg=False, **options))
    return outcome.status.name if PULP_4 else pulp.LpStatus[outcome]


def sign_model(category=pulp.LpContinuous):
    model = pulp.LpProblem("signs", pulp.LpMaximize)
    x, y = variable(model, "x", 0, 3), variable(model, "y", 0, cat=category)
    model += 2 * x + y + 10
    model += x + y <= 4, "share"
    model += x - y >= -5
    return model, x, y


def test_signs():
    model, x, y = sign_model()
    assert status(model) == "Optimal"
    share, loose = rows(model)
    assert (model.objective.value(), model.solverModel.objective) == pytest.approx((17, 17))
    assert (x.value(), y.value(), x.dj, y.dj) == pytest.approx((3, 1, 1, 0), abs=1e-6)
    assert (share.pi, share.slack, loose.pi, loose.slack) == pytest.approx((1, 0, 0, -7), abs=1e-6)


def test_infeasible_clears_the_earlier_answer():
    model, x, y = sign_model()
    model.solve(GPUIPM(msg=False))
    model += x + y >= 5
    assert status(model) == "Infeasible"
    assert x.value() is None or (PULP_4 and math.isnan(x.value()))
    assert math.isnan(rows(model)[0].pi) if PULP_4 else rows(model)[0].pi is None


def test_unbounded():
    model = pulp.LpProblem("endless")
    model += variable(model, "x")
    assert status(model) == "Unbounded"


def test_no_objective():
    model = pulp.LpProblem("feasibility")
    x = variable(model, "x")
    model += 2 * x == 3
    assert status(model) == "Optimal" and x.value() == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("options", "in_4"),
    [
        ({"max_iter": 1}, "IterationLimit"),
        ({"timeLimit": 0}, "TimeLimit"),
        ({"callback": lambda _: True}, "Interrupted"),
    ],
)
def test_a_limit_is_not_optimal(options, in_4):
    model, x, _ = sign_model()
    assert status(model, GPUIPM(msg=False, presolve=False, **options).copy()) == (
        in_4 if PULP_4 else "Not Solved"
    )
    assert x.value() is not None


@pytest.mark.parametrize("trouble", ["inaccurate", "numerical_error"])
def test_numerical_trouble(forced_status, trouble):
    forced_status(trouble)
    assert status(sign_model()[0]) == ("NumericalError" if PULP_4 else "Undefined")


def test_only_a_feasible_point_counts_as_a_solution():
    model, x, y = sign_model()
    model += x + 2 * y >= 1
    stopped, solved = model.solve(GPUIPM(msg=False, timeLimit=0)), model.solve(GPUIPM(msg=False))
    if PULP_4:
        assert not stopped.has_solution and stopped.objective is None
        assert solved.has_solution and (solved.objective, solved.best_bound) == pytest.approx((17, 17))
    else:
        assert (stopped, solved, model.sol_status) == (0, 1, pulp.LpSolutionOptimal)


def test_by_name(tmp_path):
    register()
    register()
    assert pulp.listSolvers(onlyAvailable=True).count("GPUIPM") == 1
    solver = pulp.getSolver("GPUIPM", msg=False, tol=1e-5, logPath=tmp_path / "solve.log")
    assert status(sign_model()[0], pulp.getSolverFromDict(solver.toDict())) == "Optimal"
    assert "verified to 1e-05" in (tmp_path / "solve.log").read_text()


def test_a_warm_start_takes_the_present_values():
    model, x, y = sign_model()
    x.setInitialValue(2)
    status(model, warmStart=True, timeLimit=0)
    assert (x.value(), y.value()) == (2, 0)


@pytest.mark.parametrize("msg", [True, False])
def test_msg(msg, capsys):
    sign_model()[0].solve(GPUIPM(msg=msg))
    assert ("Optimal" in capsys.readouterr().out) == msg


def test_integers_are_refused_by_name_unless_relaxed():
    model, _, _ = sign_model(pulp.LpInteger)
    with pytest.raises(pulp.PulpSolverError, match="integer variables: 'y'"):
        model.solve(GPUIPM(msg=False))
    assert status(model, mip=False) == "Optimal"


def test_ordered_sets_are_refused():
    model, x, y = sign_model()
    if PULP_4:
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "either", {x: 1, y: 2})
    else:
        model.sos1["either"] = {x: 1, y: 2}
    with pytest.raises(
        pulp.PulpSolverError, match="ordered set variables" + ("" if PULP_4 else ": 'x', 'y'")
    ):
        model.solve(GPUIPM(msg=False))
