"""Flags for the solver's options. They come from `Options`, so none is left out."""

import argparse
import math
import re
from dataclasses import fields
from typing import Any

from gpuipm.cli.reading import READER_OPTIONS
from gpuipm.options import CHOICES, Options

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


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def in_flag_terms(message: str) -> str:
    """The library's advice, such as "raise max_iter", with each option spelled as its flag."""
    names = "|".join([*_DEFAULTS, *READER_OPTIONS])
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
