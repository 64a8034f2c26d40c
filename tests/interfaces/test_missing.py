import importlib
import sys
import tomllib
from pathlib import Path

import pytest

from gpuipm.interfaces.common import FLOORS


@pytest.mark.parametrize("tool", ["cvxpy", "pulp", "pyomo", "linopy"])
def test_a_missing_tool_names_its_extra(tool, monkeypatch):
    monkeypatch.setitem(sys.modules, tool, None)
    for name in (f"gpuipm.interfaces.{tool}", f"{tool}.environ"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    with pytest.raises(ModuleNotFoundError, match=rf"pip install 'gpuipm\[{tool}\]'"):
        importlib.import_module(f"gpuipm.interfaces.{tool}")


def test_a_tool_that_is_too_old_gets_one_sentence(tmp_path, monkeypatch):
    (tmp_path / "pyomo-6.9.5.dist-info").mkdir()
    (tmp_path / "pyomo-6.9.5.dist-info" / "METADATA").write_text("Name: pyomo\nVersion: 6.9.5\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "gpuipm.interfaces.pyomo", raising=False)
    sentence = "^gpuipm needs pyomo 6.10.1 or later, but 6.9.5 is installed: pip install --upgrade pyomo$"
    with pytest.raises(ImportError, match=sentence):
        importlib.import_module("gpuipm.interfaces.pyomo")


def test_the_floors_are_those_of_the_extras():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    for tool, floor in FLOORS.items():
        assert project["optional-dependencies"][tool] == [f"{tool}>={floor}"]
