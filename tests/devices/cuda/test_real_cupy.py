"""Every CuPy name and keyword that gpuipm uses exists in the real CuPy.

A simulated solve can use only what the stand-in has, so the stand-in is compared with the real thing.
The source is read too, for the lines that no test reaches.
"""

import ast
import functools
import inspect
import re
from pathlib import Path
from types import ModuleType, SimpleNamespace

import pytest

import gpuipm
from tests.simulated_gpu import cupy as stand_in
from tests.simulated_gpu import toolchain

NOT_IN_CUPY = {"__module__", "__dict__", "__weakref__", "__firstlineno__", "__static_attributes__"}


def parameter_names(function):
    """Compiled functions have their signature in the first line of their docstring."""
    documented = re.match(r"\s*[\w.]+\((.*)\)", function.__doc__ or "")
    if documented:
        return [
            item.split("=")[0].split(":")[0].split()[-1] for item in documented[1].split(",") if item.strip()
        ]
    return list(inspect.signature(function).parameters)


def surface(owner, path=()):
    for name, value in vars(owner).items():
        is_operator = inspect.isclass(owner) and name.startswith("__") and name not in NOT_IN_CUPY
        if name.startswith("_") and not is_operator:
            continue
        if isinstance(value, ModuleType) and not value.__name__.startswith("tests."):
            continue
        yield (*path, name), value
        is_ours = inspect.isclass(value) and value.__module__.startswith("tests.")
        if is_ours or isinstance(value, ModuleType | SimpleNamespace):
            yield from surface(value, (*path, name))


def names_in_source():
    """Each chain such as xp.cuda.Device, with the keywords that it is called with."""
    for file in Path(gpuipm.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            target = node.func if isinstance(node, ast.Call) else node
            if not isinstance(target, ast.Attribute):
                continue
            if found := re.fullmatch(r"(?:[\w.]+\.)?(?:xp|cupy)\.([\w.]+)", ast.unparse(target)):
                keywords = [keyword.arg for keyword in getattr(node, "keywords", ()) if keyword.arg]
                yield f"{file.name}:{node.lineno}", found[1].split("."), keywords


def test_the_stand_in_has_only_what_cupy_has():
    cupy, checked = toolchain.real_cupy(), 0
    for path, ours in surface(stand_in):
        real = functools.reduce(getattr, path[:-1] if path[-1] == "__init__" else path, cupy)
        if path[-2:] in (
            ("CUDARuntimeError", "__init__"),
            ("RawKernel", "__init__"),
        ):
            continue  # gpuipm never makes these itself
        if inspect.isfunction(ours) and (path[-1] == "__init__" or not path[-1].startswith("__")):
            parameters = inspect.signature(ours).parameters.values()
            named = [item.name for item in parameters if item.kind is not item.VAR_POSITIONAL]
            assert set(named) - {"self"} <= set(parameter_names(real)), path
            by_position = [item.name for item in parameters if item.kind is item.POSITIONAL_OR_KEYWORD]
            assert [name for name in by_position if name != "self"] == [
                name for name in parameter_names(real) if name != "self"
            ][: len(set(by_position) - {"self"})], path
        checked += 1
    assert checked > 100
    assert (
        cupy.cuda.Stream.null.ptr == 0 and cupy.cuda.runtime.CUDARuntimeError(2).status == 2
    )  # on instances


@pytest.mark.parametrize("which", ["stand-in", "real"])
def test_the_source_uses_only_what_cupy_has(which):
    cupy, uses = toolchain.real_cupy() if which == "real" else stand_in, list(names_in_source())
    assert len(uses) > 50
    for place, path, keywords in uses:
        found = functools.reduce(lambda owner, name: getattr(owner, name, None), path, cupy)
        assert found is not None, (place, path)
        assert not keywords or set(keywords) <= set(parameter_names(found)), (place, path, keywords)
