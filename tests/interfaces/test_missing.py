import importlib
import sys

import pytest


@pytest.mark.parametrize("tool", ["cvxpy", "pulp", "pyomo", "linopy"])
def test_a_missing_tool_names_its_extra(tool, monkeypatch):
    monkeypatch.setitem(sys.modules, tool, None)
    for name in (f"gpuipm.interfaces.{tool}", f"{tool}.environ"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    with pytest.raises(ModuleNotFoundError, match=rf"pip install 'gpuipm\[{tool}\]'"):
        importlib.import_module(f"gpuipm.interfaces.{tool}")
