# ruff: noqa: E402
import io

import pytest

from tests.required import require

require("pyomo")

import pyomo.environ as pyo
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

import gpuipm.interfaces.pyomo

LENIENT = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


@pytest.fixture
def model():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var(within=pyo.NonNegativeReals)
    m.gain = pyo.Objective(expr=2 * m.x + m.y + 10, sense=pyo.maximize)
    m.share = pyo.Constraint(expr=m.x + m.y <= 4)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("factory", [SolverFactory, pyo.SolverFactory])
def test_signs(model, factory):
    pyo.assert_optimal_termination(factory("gpuipm").solve(model))
    found = model.gain(), model.x.value, model.dual[model.share], model.rc[model.x]
    assert found == pytest.approx((17, 3, 1, 1))


def test_ranges_constants_and_fixed_variables(model):
    model.open, model.least = pyo.Var(within=pyo.Binary), pyo.Param(initialize=1, mutable=True)
    model.open.fix(1)
    model.share.set_value((model.least, model.x + model.y + 2 * model.open, 6))
    model.always = pyo.Constraint(expr=model.open <= 1)
    model.ignored = pyo.Constraint(expr=model.x <= -1)
    model.ignored.deactivate()
    results = SolverFactory("gpuipm").solve(model, load_solutions=False)
    assert model.x.value is None and results.incumbent_objective == pytest.approx(17)
    assert results.solution_loader.get_duals([model.share]) == {model.share: pytest.approx(1)}
    assert list(results.solution_loader.get_vars([model.y]).values()) == pytest.approx([1])


def test_a_quadratic_objective(model):
    x, y = model.x, model.y
    model.gain.set_value(9 * x + 7 * y - x**2 - x * y - y**2)
    results = SolverFactory("gpuipm").solve(model)
    found = results.incumbent_objective, x.value, y.value, model.dual[model.share]
    assert found == pytest.approx((21, 3, 1, 2), abs=1e-3)


def test_infeasible(model):
    model.more = pyo.Constraint(expr=model.x + model.y >= 5)
    classic = pyo.SolverFactory("gpuipm").solve(model, load_solutions=False)
    assert classic.solver.termination_condition == pyo.TerminationCondition.infeasible
    with pytest.raises(util.NoOptimalSolutionError):
        SolverFactory("gpuipm").solve(model)
    with pytest.raises(util.NoFeasibleSolutionError):
        SolverFactory("gpuipm").solve(model, raise_exception_on_nonoptimal_result=False)


def test_unbounded(model):
    model.share.deactivate()
    results = SolverFactory("gpuipm").solve(model, **LENIENT)
    assert results.termination_condition == TerminationCondition.unbounded
    assert results.solution_status == SolutionStatus.noSolution


def test_no_objective(model):
    model.gain.deactivate()
    model.share.set_value(model.x + model.y == 4)
    SolverFactory("gpuipm").solve(model)
    assert model.x.value + model.y.value == pytest.approx(4)


@pytest.mark.parametrize(
    ("limit", "options", "condition"),
    [
        (None, {"max_iter": 1}, "iterationLimit"),
        (0, {}, "maxTimeLimit"),
        (None, {"callback": lambda _: True}, "interrupted"),
    ],
)
def test_limits(model, limit, options, condition):
    options = options | {"presolve": False}
    results = SolverFactory("gpuipm").solve(model, time_limit=limit, solver_options=options, **LENIENT)
    assert results.termination_condition == TerminationCondition[condition]
    assert results.solution_status != SolutionStatus.optimal


@pytest.mark.parametrize(
    ("status", "solution"), [("inaccurate", "feasible"), ("numerical_error", "noSolution")]
)
def test_numerical_trouble(model, forced_status, status, solution):
    forced_status(status)
    assert SolverFactory("gpuipm").solve(model, **LENIENT).solution_status == SolutionStatus[solution]
    assert not pyo.check_optimal_termination(pyo.SolverFactory("gpuipm").solve(model, load_solutions=False))


def test_the_log_goes_to_tee(model, capsys):
    log = io.StringIO()
    SolverFactory("gpuipm").solve(model, tee=log, solver_options={"tol": 1e-5})
    assert "verified to 1e-05" in log.getvalue() and capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "constraint 'part' is not linear"),
        (lambda m: pyo.Constraint(expr=m.x <= m.trucks), "integer variables: 'trucks'"),
        (lambda m: pyo.Objective(expr=m.x), "only one objective"),
        (lambda m: pyo.SOSConstraint(var=m.pair, sos=1), "SOSConstraint 'part'"),
    ],
)
def test_refusals_name_the_part(model, part, words):
    model.trucks, model.pair = pyo.Var(within=pyo.Integers), pyo.Var([1, 2], bounds=(0, 1))
    model.part = part(model)
    with pytest.raises(util.IncompatibleModelError, match=words):
        SolverFactory("gpuipm").solve(model)


def test_the_arguments_of_a_file_based_solver(model, tmp_path, capsys):
    solver, log = pyo.SolverFactory("gpuipm", solver_io="lp"), tmp_path / "solve.log"
    solver.options["tol"] = 1e-7
    results = solver.solve(model, solver_io="lp", logfile=str(log), suffixes=["dual", "rc"], warmstart=True)
    assert (results.Solver.Status, results.Solver.Termination_condition) == ("ok", "optimal")
    assert model.dual[model.share] == pytest.approx(1)
    assert "verified to 1e-07" in log.read_text() and capsys.readouterr().out == ""
    log.unlink()
    with pytest.warns(gpuipm.GpuipmWarning, match="not slack"):
        solver.solve(model, suffixes=["slack"])
    assert not log.exists()


def test_only_a_caller_that_names_a_format_gets_an_infeasible_status_back(model):
    model.more = pyo.Constraint(expr=model.x + model.y >= 5)
    results = pyo.SolverFactory("gpuipm", solver_io="lp").solve(model)
    assert results.solver.termination_condition == "infeasible" and model.x.value is None
    with pytest.raises(util.NoFeasibleSolutionError):
        pyo.SolverFactory("gpuipm").solve(model)


@pytest.mark.parametrize(("warmstart", "expected"), [(True, 2), (False, 0)])
def test_a_warm_start_takes_the_present_values(model, warmstart, expected):
    model.x.value = 2
    pyo.SolverFactory("gpuipm").solve(model, warmstart=warmstart, timelimit=0)
    assert model.x.value == expected


def test_the_results_hold_the_whole_log(model, capsys):
    log = SolverFactory("gpuipm").solve(model, solver_options={"presolve": False}).solver_log
    assert "primal objective" in log and "Optimal" in log and capsys.readouterr().out == ""
