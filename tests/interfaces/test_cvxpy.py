# ruff: noqa: E402
import pickle
import sys
import types

import numpy as np
import pytest

from tests.required import require

require("cvxpy")

import cvxpy as cp
from cvxpy.tests import solver_test_helpers as standard

import gpuipm
from gpuipm.interfaces.cvxpy import GPUIPM, register

# test_lp_7 is written for one solver, SDPA in multiple precision, which it imports.
LP_TESTS = [name for name in vars(standard.StandardTestLPs) if name.startswith("test_lp") and name[-1] != "7"]
QP_TESTS = [name for name in vars(standard.StandardTestQPs) if name.startswith("test_")]


def sign_model():
    x, y = cp.Variable(), cp.Variable(nonneg=True)
    return cp.Problem(cp.Maximize(2 * x + y + 10), [x + y <= 4, x <= 3, x >= 0])


@pytest.mark.parametrize("name", LP_TESTS)
def test_standard_lps(name):
    getattr(standard.StandardTestLPs, name)(solver=GPUIPM())


@pytest.mark.parametrize("name", QP_TESTS)
def test_standard_qps(name):
    getattr(standard.StandardTestQPs, name)(solver=GPUIPM())


def test_a_quadratic_objective_is_clarabels():
    x = cp.Variable(3)
    rows = [cp.sum(x) == 1, x >= 0.25]
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(3) + 0.5) - x[0] + cp.square(x[1] - 2)), rows)
    expected, duals = problem.solve(solver=cp.CLARABEL), [row.dual_value for row in rows]
    assert problem.solve(solver=GPUIPM()) == pytest.approx(expected, abs=1e-6)
    for row, dual in zip(rows, duals, strict=True):
        assert row.dual_value == pytest.approx(dual, abs=1e-5)


def test_signs():
    problem = sign_model()
    assert problem.solve(solver=GPUIPM()) == pytest.approx(17)
    assert [row.dual_value for row in problem.constraints] == pytest.approx([1, 1, 0], abs=1e-6)
    assert problem.solver_stats.extra_stats.status == "optimal"


@pytest.mark.skipif(cp.__version__.startswith("1.8."), reason="CVXPY 1.8 discards the certificate")
def test_infeasible_with_its_proof():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[0]), [cp.sum(x) >= 3, 2 * cp.sum(x) <= 2])
    assert problem.solve(solver=GPUIPM()) == np.inf and problem.status == cp.INFEASIBLE
    first, second = (row.dual_value for row in problem.constraints)
    assert second > 0 and first == pytest.approx(2 * second)


def test_unbounded_with_no_rows():
    problem = cp.Problem(cp.Maximize(cp.Variable(nonneg=True)))
    assert problem.solve(solver=GPUIPM()) == np.inf and problem.status == cp.UNBOUNDED


def test_parameters_may_change_between_solves():
    x, cost, most, weight = cp.Variable(2, nonneg=True), cp.Parameter(2), cp.Parameter(), cp.Parameter()
    problem = cp.Problem(cp.Maximize(cost @ x), [x[0] + weight * x[1] <= most, x <= 3])
    for cost.value, most.value, weight.value, best in [
        ([2, 1], 4, 1, 7),
        ([1, 2], 5, 1, 8),
        ([1, 2], 1, 0, 7),
        ([1, 2], -1, 1, -np.inf),
        ([1, 4], 4, 2, 8),
    ]:
        assert problem.solve(solver=GPUIPM(), presolve=best != 8) == pytest.approx(best)


def test_a_second_solve_starts_warm():
    rng = np.random.default_rng(0)
    A, x, cost = rng.normal(size=(30, 80)), cp.Variable(80, nonneg=True), cp.Parameter(80)
    problem = cp.Problem(cp.Minimize(cost @ x), [A @ x == A @ rng.uniform(size=80)])
    cost.value = rng.uniform(1, 2, 80)
    problem.solve(solver=GPUIPM())
    cost.value = cost.value * rng.uniform(0.99, 1.01, 80)
    warm, warm_iterations = problem.solve(solver=GPUIPM()), problem.solver_stats.num_iters
    assert warm == pytest.approx(problem.solve(solver=GPUIPM(), warm_start=False))
    assert warm_iterations < problem.solver_stats.num_iters


@pytest.mark.parametrize("options", [{"max_iter": 1}, {"time_limit": 0}, {"callback": lambda _: True}])
def test_a_limit_gives_a_point(options):
    problem = sign_model()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=GPUIPM(), presolve=False, **options)
    assert problem.status == cp.USER_LIMIT and np.isfinite(problem.value)


def test_numerical_trouble(forced_status):
    problem = sign_model()
    forced_status("inaccurate")
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=GPUIPM())
    assert problem.status == cp.OPTIMAL_INACCURATE
    forced_status("numerical_error")
    with pytest.raises(cp.SolverError):
        problem.solve(solver=GPUIPM())


@pytest.mark.parametrize("kind", [{"integer": True}, {"boolean": True}, {"integer": True, "nonneg": True}])
def test_integers_are_refused_by_name(kind):
    trucks = cp.Variable(name="trucks", **kind)
    with pytest.raises(cp.SolverError, match="integer variables: 'trucks'"):
        cp.Problem(cp.Minimize(trucks), [trucks >= 0.5]).solve(solver=GPUIPM())


def test_cones_are_refused():
    with pytest.raises(cp.SolverError, match=r"cannot solve|no conic solvers"):
        cp.Problem(cp.Minimize(cp.norm2(cp.Variable(2) - 1))).solve(solver=GPUIPM())


def test_by_name():
    register()
    register()
    assert cp.installed_solvers().count("GPUIPM") == 1
    for solver in ("GPUIPM", "gpuipm", GPUIPM()):
        problem = sign_model()
        assert problem.solve(solver=solver) == pytest.approx(17)
        assert problem.solver_stats.solver_name == "GPUIPM"
    problem.solve()
    assert problem.solver_stats.solver_name != "GPUIPM"


def test_skfolio_learns_the_name_after_its_import(monkeypatch):
    module = types.SimpleNamespace(INSTALLED_SOLVERS=["CLARABEL"])
    monkeypatch.setitem(sys.modules, "skfolio.optimization.convex._base", module)
    register()
    assert module.INSTALLED_SOLVERS == ["CLARABEL", "GPUIPM"]


def test_the_method_goes_in_a_dictionary():
    problem = sign_model()
    problem.solve(solver=GPUIPM(), gpuipm_options={"method": "simplex"})
    assert problem.solver_stats.extra_stats.basis is not None


@pytest.mark.parametrize(
    ("options", "kind"),
    [({"tol": -1}, gpuipm.OptionError), ({"device": "cuda:99", "fallback": False}, gpuipm.DeviceError)],
)
def test_our_errors_are_solver_errors(options, kind):
    register()
    problem = sign_model()
    with pytest.raises(cp.SolverError) as caught:
        problem.solve(solver="GPUIPM", **options)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), kind)
    assert problem.solve(solver_path=[("GPUIPM", options), "CLARABEL"]) == pytest.approx(17)
    assert problem.solver_stats.solver_name == "CLARABEL"
