"""The CUDA program: every file in kernels/cuda, and a kernel for each pass in kernels/shared."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

WARP = 32
BLOCK = 256

# Each of these passes also has a kernel product_NAME, which runs it in the launch of a product.
AFTER_PRODUCT = frozenset(
    {"row_residuals", "column_residuals", "add_leading", "recover_columns", "row_error", "column_error"}
    | {"pdhg_primal_step", "pdhg_dual_step"}
)

_PACKAGE = Path(__file__).resolve().parents[2]
_INCLUDE = re.compile(r'^#include "(.+)".*$', re.MULTILINE)
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_KERNEL = re.compile(r"^KERNEL\s+(\w+)\(([^)]*)\)", re.MULTILINE)
_PASS = re.compile(r"GPUIPM_PASS\s+void\s+(\w+)\(\s*Index\s*\w*,\s*Totals<(\d+),\s*(\d+)>&\s*\w*([^)]*)\)")
_PARAMETER = re.compile(r"\s*((?:const )?(?:Index|int|double)\*?)\s+(\w+)\s*")


class Parameter(NamedTuple):
    type: str  # as in C++, such as "Index" or "const double*"
    name: str


class Pass(NamedTuple):
    sums: int
    maxima: int
    parameters: tuple[Parameter, ...]  # those after the index and the totals


class Program(NamedTuple):
    source: str
    kernels: dict[str, tuple[Parameter, ...]]
    passes: dict[str, Pass]  # pass NAME runs as the kernel pass_NAME(size, shares, arrivals, totals, ...)


@functools.cache
def program() -> Program:
    return read_program(kernels_folder())


def kernels_folder() -> Path:
    installed = _PACKAGE / "_kernels"
    return installed if installed.is_dir() else _PACKAGE.parent / "kernels"


def read_program(
    folder: Path, part: str = "cuda", pass_kernel: Callable[[str, Pass], str] | None = None
) -> Program:
    """Return the program as one text with its includes expanded, as CuPy's cache ignores header changes."""
    included: set[Path] = set()
    files = "\n".join(_with_includes(path, included) for path in sorted((folder / part).glob("*.cu")))
    passes = {
        name: Pass(int(sums), int(maxima), _parameters(name, rest))
        for name, sums, maxima, rest in _PASS.findall(_COMMENT.sub("", files))
    }
    pass_kernel = pass_kernel or _pass_kernel
    source = "\n".join([files, *(pass_kernel(name, found) for name, found in passes.items())])
    kernels = {name: _parameters(name, text) for name, text in _KERNEL.findall(_COMMENT.sub("", source))}
    return Program(source, kernels, passes)


def _with_includes(path: Path, included: set[Path]) -> str:
    if path.resolve() in included:
        return ""
    included.add(path.resolve())
    text = path.read_text(encoding="utf-8").replace("#pragma once", "")
    return _INCLUDE.sub(lambda match: _with_includes(path.parent / match[1], included), text)


def _parameters(function: str, text: str) -> tuple[Parameter, ...]:
    parameters = []
    for item in filter(str.strip, text.split(",")):
        match = _PARAMETER.fullmatch(item)
        if not match:
            raise TypeError(f"{function} has the parameter {item.strip()!r}, which a launch cannot pass")
        parameters.append(Parameter(*match.groups()))
    return tuple(parameters)


def _pass_kernel(name: str, found: Pass) -> str:
    declared = "".join(f", {parameter.type} {parameter.name}" for parameter in found.parameters)
    passed = "".join(f", {parameter.name}" for parameter in found.parameters)
    totals = f"double* shares_, int* arrivals_, double* out_{declared}"
    body = (
        f"    using Totals = passes::Totals<{found.sums}, {found.maxima}>;\n"
        f"    auto pass_ = [=](Index i_, Totals& totals_) {{ passes::{name}(i_, totals_{passed}); }};\n"
    )
    alone = (
        f"KERNEL pass_{name}(Index size_, {totals}) {{\n{body}"
        "    sweep<Totals>(size_, shares_, arrivals_, out_, pass_);\n}\n"
    )
    after_product = (
        f"KERNEL product_{name}(Index count_, const int* tile_start_, const int* piece_start_,\n"
        "    const int* target_, const int* column_, const double* value_, const double* x_,\n"
        f"    double* product_, {totals}) {{\n{body}"
        "    multiply_and_sweep<Totals>(count_, tile_start_, piece_start_, target_, column_, value_, x_,\n"
        "        product_, shares_, arrivals_, out_, pass_);\n}\n"
    )
    return alone + after_product if name in AFTER_PRODUCT else alone
