# ruff: noqa: E402
"""linopy's own tests of a solver, from its source archive, which CI puts in the environment's src/."""

import functools
import inspect
import sys
import tarfile
import types
from pathlib import Path

import pytest

from tests.required import missing, require

require("linopy")

import linopy

from gpuipm import solver
from gpuipm.interfaces.linopy import register

ARCHIVE = Path(sys.prefix, "src", f"linopy-{linopy.__version__}.tar.gz")
if not ARCHIVE.exists():
    missing(f"{ARCHIVE}, from pip download --no-deps --no-binary linopy linopy=={linopy.__version__}")

LEFT_OUT = {
    "integer variables": """
        test_milp_binary_model test_milp_binary_model_r test_milp_model test_milp_model_r test_modified_model
        test_model_with_inf
    """,
    "it takes its options from a table of linopy's own solvers": """
        test_solver_time_limit_options test_solver_method_options
    """,
    "it requires that a solver other than Gurobi, Xpress and HiGHS has no IIS": "test_infeasible_model",
    "it needs one of linopy's own solver classes": """
        test_solver_classes_from_problem_file test_solver_classes_direct
    """,
    "it reads Gurobi's attributes": "test_solver_attribute_getter_maps_labels",
    "it requires an error from the IIS once solver_model is deleted": "test_no_solver_model_error",
}
GIVEN = {"solver": "gpuipm", "io_api": "lp", "explicit_coordinate_names": False, "set_names": None}
GIVEN |= {"kind": "continuous", "var_kwargs": {}, "fixval": 7.0, "coef": -1.0}  # for a fixed variable


def load(name):
    """Return a test module in which gpuipm is one of the solvers that read files and take QPs."""
    with tarfile.open(ARCHIVE) as archive:
        source = archive.extractfile(f"linopy-{linopy.__version__}/test/{name}.py").read()
    module = types.ModuleType(name)
    exec(compile(source, f"linopy/test/{name}.py", "exec"), vars(module))
    for solvers in ("licensed_solvers", "available_solvers", "file_io_solvers", "feasible_quadratic_solvers"):
        setattr(module, solvers, ["gpuipm"])
    return module


def cases(owner):
    """Yield the tests that take a solver's name, and make the fixtures that they use ours."""
    for name, test in inspect.getmembers(owner, inspect.isroutine):
        if name.startswith("test_") and name not in " ".join(LEFT_OUT.values()).split():
            needs = inspect.signature(test).parameters
            if "solver" in needs:
                globals().update(
                    {need: getattr(owner, need) for need in needs.keys() - GIVEN if hasattr(owner, need)}
                )
                yield pytest.param(test, id=name)


@pytest.mark.filterwarnings("ignore::linopy.config.LinopySemanticsWarning")
@pytest.mark.parametrize(
    "test", [*cases(load("test_optimization")), *cases(load("test_infeasibility").TestInfeasibility())]
)
def test_linopy(test, request, monkeypatch):
    register()
    if "mask" in test.__name__:  # These compare values with ==, which only a vertex meets.
        monkeypatch.setattr(solver, "solve", functools.partial(solver.solve, crossover=True))
    needs = inspect.signature(test).parameters
    with linopy.options as options:
        if any(mark.name == "v1" for mark in getattr(test, "pytestmark", ())):
            options.set_value(semantics="v1")
        test(**{need: GIVEN[need] if need in GIVEN else request.getfixturevalue(need) for need in needs})
