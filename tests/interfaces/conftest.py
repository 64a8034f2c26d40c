import dataclasses

import pytest

import gpuipm
from gpuipm import solver


def pytest_configure(config):
    for marker in ("solver", "legacy", "v1"):
        config.addinivalue_line("markers", f"{marker}: on tests imported from Pyomo or linopy")


@pytest.fixture
def forced_status(monkeypatch):
    """Makes solves end with a given status, as no small model fails numerically."""

    def force(status):
        def make_result(*arguments, real=solver.make_result):
            return dataclasses.replace(real(*arguments), status=gpuipm.Status(status))

        monkeypatch.setattr(solver, "make_result", make_result)

    return force
