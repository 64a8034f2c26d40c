# ruff: noqa: E402
"""Pyomo's own tests of a solver, from `pyomo.contrib.solver`."""

import inspect

import pytest

from tests.required import require

require("pyomo", "parameterized")

import pyomo.environ as pyo
from pyomo.contrib.solver.tests.solvers import test_solvers as suite

from gpuipm.interfaces.pyomo import GPUIPM

LEFT_OUT = {
    "integer variables": "test_domain_with_integers test_with_gdp test_node_limit",
    "special ordered sets": "test_sos",
    "quadratic constraints": "test_mutable_quadratic_coefficient test_mutable_quadratic_objective_qcp",
    "nonlinear functions": "test_exp test_log test_fixed_vars_4 test_external_function",
    "it tests the presolve of Pyomo's NL writer": "test_presolve_with_zero_coef",
}


def cases():
    """Yield each test once. Pyomo makes a copy of it for each of its own solvers."""
    left_out = " ".join(LEFT_OUT.values()).split()
    for group in (suite.TestDualSignConvention, suite.TestSolvers, suite.TestLegacySolverInterface):
        copies = [test for name, test in vars(group).items() if test and name.startswith("test_")]
        tests = {inspect.getclosurevars(copy).nonlocals.get("func", copy) for copy in copies}
        for test in sorted(tests, key=lambda test: test.__name__):
            if test.__name__ not in left_out:
                yield pytest.param(group, test, id=f"{group.__name__}.{test.__name__}")


@pytest.fixture(autouse=True)
def known_to_the_suite(monkeypatch):
    """The suite checks duals only of the solvers in its list, and adds "_v2" to a classic solver's name."""
    monkeypatch.setattr(suite, "dual_solvers", [("gpuipm", GPUIPM)])
    pyo.SolverFactory.register("gpuipm_v2")(pyo.SolverFactory.get_class("gpuipm"))
    yield
    pyo.SolverFactory.unregister("gpuipm_v2")


@pytest.mark.parametrize(("group", "test"), list(cases()))
def test_pyomo(group, test):
    arguments = group(), "gpuipm", GPUIPM, None
    test(*arguments[: len(inspect.signature(test).parameters)])
