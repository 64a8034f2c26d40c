"""Runs `gpuipm STUB -AMPL key=value ...`, which is how AMPL, JuMP and Pyomo call a solver."""

import os
import re
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gpuipm import __version__
from gpuipm.cli import destinations, outcome
from gpuipm.cli.exit_codes import ExitCode
from gpuipm.cli.model_summary import ModelSummary
from gpuipm.cli.output import output_to
from gpuipm.cli.progress import ProgressPrinter, show_heading
from gpuipm.cli.reply import Reply
from gpuipm.cli.termination import Termination
from gpuipm.errors import ModelError, OptionError
from gpuipm.io.limits import Limits
from gpuipm.io.messages import counted
from gpuipm.io.nl import read_stub, write_sol
from gpuipm.io.nl.sol import Stub
from gpuipm.options import DEFINITIONS, parse_options
from gpuipm.result import Result, Status
from gpuipm.solver import solve_problem

FLAG = "-AMPL"
VARIABLE = "gpuipm_options"
# AMPL's users write "key=value", "key = value" and "key value".
_SETTING = re.compile(r"""([^\s=]+)\s*=?\s*("[^"]*"|'[^']*'|\S*)|=""")
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def run(words: list[str], reply: Reply, termination: Termination) -> int:
    """Solve STUB.nl and write STUB.sol. Callers take any exit code but 0 to mean that there is no answer."""
    reply.has_flags = False
    if words.index(FLAG) != 1:
        raise OptionError(f"{FLAG} follows the model's name, as in: gpuipm STUB {FLAG} time_limit=60")
    given = _settings(os.environ.get(VARIABLE, "")) | _settings(" ".join(map(_quoted, words[2:])))
    is_shown, may_relax = _switch(given, "outlev", True), _switch(given, "relax", False)
    limits = Limits(given.pop("max_size", None), given.pop("max_line_length", None))
    options = parse_options(given)
    report = output_to(sys.stdout if is_shown else None)

    stub = _read(words[0], limits, may_relax)
    destinations.check_writable(stub.sol_path)
    show_heading(report, options)
    ModelSummary.of(stub.problem).show(report, words[0])
    progress = ProgressPrinter(report, stop_if_unread=False)
    with progress.listening():
        result = solve_problem(stub.problem, replace(options, callback=progress.iteration, verbose=False))
        termination.defer()
    write_sol(stub, result, "\n".join([_summary(result), *reply.fields["warnings"]]))
    report.line()
    outcome.show_status(report, result)
    return ExitCode.SUCCESS


def _quoted(word: str) -> str:
    """Restore the quotes that the shell took from a value with blanks."""
    key, _, value = word.partition("=")
    return f'{key}="{value}"' if " " in value and value[0] not in "\"'" else word


def _settings(text: str) -> dict[str, Any]:
    settings = {}
    for found in _SETTING.finditer(text):
        if not found[2]:
            raise OptionError(f"{found[0].strip()!r} is not a setting; write key=value, as in time_limit=60")
        key = found[1].replace("-", "_")
        settings[key] = _value(key, found[2].strip("\"'"))
    return settings


def _value(key: str, text: str) -> Any:
    if key == "checkpoint":  # A file's name may look like a number.
        return text
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    is_switch = key not in DEFINITIONS or DEFINITIONS[key].rule.accepts(True)
    return _SWITCHES.get(text.lower(), text) if is_switch else text


def _switch(given: dict[str, Any], key: str, default: bool) -> bool:
    value = given.pop(key, default)
    if value not in (0, 1):
        raise OptionError(f"option {key} is {value!r}; it must be 0 or 1")
    return bool(value)


def _read(name: str, limits: Limits, may_relax: bool) -> Stub:
    """Read the model. A caller would take the optimum of a relaxation for that of its integer model."""
    with warnings.catch_warnings(record=True) as caught:
        stub = read_stub(name, limits)
    if stub.header.integers and not may_relax:
        raise ModelError(
            f"the model has {counted(stub.header.integers, 'integer variable')}, and gpuipm solves only "
            "continuous models; set relax=1 to solve the relaxation"
        )
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return stub


def _summary(result: Result) -> str:
    value = f"; objective {result.objective:.10g}" if result.status == Status.OPTIMAL else ""
    return f"gpuipm {__version__}: {result.status}{value}\n{result.message}"
