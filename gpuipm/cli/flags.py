"""Flags for the solver's options. They are derived from `SolveOptions`, so none is left out."""

import argparse
import math
import re
from typing import Any

from gpuipm.cli.reading import READER_OPTIONS
from gpuipm.options import DEFINITIONS

# `verbose` is the command's own flag, and options that take Python objects have None as their default.
_FLAGS = {
    name: option
    for name, option in DEFINITIONS.items()
    if (option.default is not None or name == "checkpoint") and name != "verbose"
}
_METAVARS = {int: "N", float: "X", str: "NAME"}


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def in_flag_terms(message: str) -> str:
    """Return the message with each option in its advice, such as "raise max_iter", written as its flag."""
    names = "|".join([*_FLAGS, *READER_OPTIONS])
    pattern = rf"(?:(?<=\b[Rr]aise )|(?<=\b[Ss]et )|(?<=^option ))({names})\b"
    return re.sub(pattern, lambda found: flag(found[1]), message)


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solver")
    for name, option in _FLAGS.items():
        default, names = option.default, option.rule.names
        meaning = f"{option.summary}: {', '.join(names)}" if names else option.summary
        how: dict[str, Any]
        if option.rule.accepts(True):
            shown = default if isinstance(default, str) else "on" if default else "off"
            how = {"action": argparse.BooleanOptionalAction}
        elif default is None:
            shown, how = "none", {"metavar": "FILE"}
        else:
            shown = "none" if default == math.inf else str(default)
            how = {"type": type(default), "metavar": _METAVARS[type(default)]}
        group.add_argument(flag(name), help=f"{meaning} (default: {shown})", **how)


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _FLAGS if (value := getattr(arguments, name)) is not None}
