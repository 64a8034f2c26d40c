# ruff: noqa: E402
"""PuLP's own tests of a solver, from whichever of PuLP 3 and 4 is installed."""

import importlib

import pytest

from tests.required import require

require("pulp")

import pulp

from gpuipm.interfaces.pulp import GPUIPM, register

PULP_4 = hasattr(pulp, "LpSolveStatus")
suite = importlib.import_module("pulp.tests.solver_common" if PULP_4 else "pulp.tests.test_pulp")

LEFT_OUT = {
    "integer variables": """
        test_api_steps test_export_dict_MIP test_feasibility_only test_fixed_value test_initial_value
        test_integer_infeasible test_integer_infeasible_2 test_mip test_mip_floats_objective
        test_stats_objective_sense_max test_stats_objective_sense_min test_decimal_815
    """,
    "it passes options of SCIP and HiGHS": "test_options_parsing_SCIP_HIGHS",
}


class Vertex(GPUIPM):
    """The suite expects a vertex where the optimum is not unique."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **{"crossover": True} | options)


class TestPulp(suite.BaseSolverTest.PuLPTest):
    solveInst = Vertex
    if PULP_4:
        # PuLP runs these only for a solver that asks for them.
        optional = "test_dual_variables_reduced_costs", "test_sequential_solve", "test_longname_lp"
        pulp_test_overrides = dict.fromkeys(optional, suite.PulpTestConfig(skip=False)) | {
            "test_logPath": suite.PulpTestConfig(skip=False, check_log_path=True),
            "test_repeated_name": suite.ALLOW_REPEATED_VAR_NAMES,
        }


for name in " ".join(LEFT_OUT.values()).split():
    setattr(TestPulp, name, None)


@pytest.fixture(autouse=True)
def registered_in_an_empty_folder(tmp_path, monkeypatch):
    register()
    monkeypatch.chdir(tmp_path)
