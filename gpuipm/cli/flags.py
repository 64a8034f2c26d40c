"""Flags for the solver's options and for the readers. The first come from `Options`, so none is left out."""

import argparse
import math
import re
import sys
from dataclasses import fields
from typing import Any

from gpuipm.io import read
from gpuipm.io.compression import inner_extension
from gpuipm.io.models import FORMATS
from gpuipm.io.source import STANDARD_STREAM
from gpuipm.options import CHOICES, Options
from gpuipm.problem import Problem

# `verbose` is the command's own flag, and options that take Python objects have None as their default.
_DEFAULTS = {
    option.name: option.default
    for option in fields(Options)
    if isinstance(option.default, str | int | float) and option.name != "verbose"
}
_HELP = {
    "device": "auto, cpu, cuda or cuda:N",
    "fallback": "run on the CPU, with a warning, if the GPU that was asked for cannot be used",
    "tol": "relative tolerance on the residuals and the gap",
    "max_iter": "most iterations",
    "time_limit": "most seconds to solve for",
    "threads": "CPU threads; 0 is all that the process may use",
    "presolve": "simplify the model first",
    "crossover": "go on from the interior solution to an optimal basis",
    "finite_termination": "project onto the optimal face, for an exactly complementary solution",
}
_METAVARS = {int: "N", float: "X", str: "NAME"}
_READER_OPTIONS = ("format", "encoding", "max_size", "max_line_length")
_BYTES = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def in_flag_terms(message: str) -> str:
    """The library's advice, such as "raise max_iter", with each option spelled as its flag."""
    names = "|".join([*_DEFAULTS, *_READER_OPTIONS])
    pattern = rf"(?:(?<=\b[Rr]aise )|(?<=\b[Ss]et )|(?<=^option ))({names})\b"
    return re.sub(pattern, lambda found: flag(found[1]), message)


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solver")
    for name, default in _DEFAULTS.items():
        meaning = ", ".join(CHOICES[name]) if name in CHOICES else _HELP.get(name, name.replace("_", " "))
        how: dict[str, Any]
        if isinstance(default, bool):
            shown, how = "on" if default else "off", {"action": argparse.BooleanOptionalAction}
        else:
            shown = "none" if default == math.inf else str(default)
            how = {"type": type(default), "metavar": _METAVARS[type(default)]}
        group.add_argument(flag(name), help=f"{meaning} (default: {shown})", **how)


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _DEFAULTS if (value := getattr(arguments, name)) is not None}


def add_reader_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--format",
        type=str.lower,
        choices=list(FORMATS),
        help="the model's format (default: by extension, or else by content)",
    )
    group.add_argument("--encoding", metavar="NAME", help="the file's code page, such as cp1251")
    group.add_argument(
        "--max-size", type=_byte_count, metavar="SIZE", help="most bytes after unpacking, such as 32G"
    )
    group.add_argument("--max-line-length", type=_byte_count, metavar="SIZE", help="most bytes in a line")


def read_model(arguments: argparse.Namespace) -> Problem:
    if arguments.model == STANDARD_STREAM and sys.stdin is None:
        raise OSError("standard input is closed")
    return read(arguments.model, **reader_options(arguments))


def reader_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _READER_OPTIONS}


def may_be_dimacs(path: str, format: str | None) -> bool:
    """True unless the flag or the extension names another format."""
    extension = inner_extension(path)
    by_extension = next((name for name, known in FORMATS.items() if extension in known.extensions), None)
    return (format or by_extension) in ("dimacs", None)


def _byte_count(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*(?:e\d+)?|inf) ?([kmgt]?)(?:i?b)?", text.lower())
    if found is None or float(found[1]) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size; write one such as 5000, 64M or 2G")
    return float(found[1]) * _BYTES[found[2]]
