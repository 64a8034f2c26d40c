"""Marks the slow groups of tests, which `scripts/test` leaves out and `.ci/run` runs."""

import pytest

# The public models, and the simulated GPU, which is compiled first.
FIXTURES = {"public_models", "machine", "gpu"}
# Most of these start processes or try many cases. Each entry is the start of a test's id, after "tests/".
GROUPS = (
    "batch/test_gpus.py",
    "batch/test_many.py",
    "batch/test_workers.py",
    "bench/",
    "cli/test_ampl.py::test_pyomo",
    "cli/test_job",
    "cli/test_streams.py",
    "devices/cpu/test_cpu.py::test_threads",
    "devices/cpu/test_leaks.py",
    "devices/cuda/",
    "devices/test_",
    "examples/",
    "fuzz/",
    "interfaces/test_linprog.py::TestScipysOwn",
    "io/test_solutions.py::test_any_names",
    "ipm/test_classical.py",
    "newton/ordering/test_stopping.py",
    "pipeline/test_checkpoint.py",
    "pipeline/test_limits.py",
    "presolve/test_round_trips.py",
    "test_manual.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(GROUPS) or FIXTURES & set(item.fixturenames):
            item.add_marker("slow")
