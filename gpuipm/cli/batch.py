"""Runs `gpuipm solve FILE FILE...`: solves in parallel, and prints a line for each file in order."""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import Any

from gpuipm.batch import pool, spreading
from gpuipm.cli import exit_codes, flags, outcome
from gpuipm.cli.exit_codes import ExitCode
from gpuipm.cli.output import Output
from gpuipm.cli.reading import reader_options
from gpuipm.cli.routing import solve_as_read, with_sense
from gpuipm.errors import GpuipmWarning, OptionError
from gpuipm.io import read
from gpuipm.io.source import STANDARD_STREAM
from gpuipm.options import parse_options
from gpuipm.pipeline.checkpoint import batch_folder
from gpuipm.problem import Problem
from gpuipm.result import Status
from gpuipm.support.cgroups import usable_cpus

_FOR_ONE_MODEL = ("solution", "basis", "plot", "ranging", "iis", "write_iis", "write_presolved", "warm_start")
_ROW = "{:<15} {:>17} {:>5} {:>8}  {}"

Entry = dict[str, Any]


def run(arguments: argparse.Namespace, report: Output) -> int:
    """Solve the files. The status and the exit code are those of the first file that is not optimal."""
    _check_flags(arguments)
    given = flags.solver_options(arguments)
    given["checkpoint"] = batch_folder(parse_options(given).checkpoint)
    entries = _gather(_outcomes(arguments, given), arguments, report)

    worst = next((entry for entry in entries if entry["status"] != Status.OPTIMAL), entries[0])
    if any(entry["status"] == Status.INTERRUPTED for entry in entries):
        worst = {"status": Status.INTERRUPTED}
    message = f"{sum(entry['status'] == Status.OPTIMAL for entry in entries)} of {len(entries)} are optimal."
    report.line(message)
    arguments.reply.fields.update(
        status=worst["status"],
        iterations=sum(entry["iterations"] for entry in entries),
        device=", ".join(sorted({entry["device"] for entry in entries} - {None})) or None,
        message=message,
        results=entries,
    )
    return exit_codes.OF_STATUS.get(worst["status"], ExitCode.ERROR)


def _check_flags(arguments: argparse.Namespace) -> None:
    for name in _FOR_ONE_MODEL:
        if getattr(arguments, name) not in (None, False):
            raise OptionError(
                f"{flags.flag(name)} takes one model, but {len(arguments.models)} files are named"
            )
    if STANDARD_STREAM in arguments.models:
        raise OptionError("standard input cannot be one of several files")


def _gather(outcomes: pool.Outcomes, arguments: argparse.Namespace, report: Output) -> list[Entry]:
    paths, shown = arguments.models, 0
    entries: dict[int, Entry] = {}
    report.line(_ROW.format("status", "objective", "iter", "time", "file"), "dim")
    with suppress(KeyboardInterrupt), closing(outcomes), report.working("solving"):
        for index, found in outcomes:
            entries[index] = _failed(paths[index], found) if isinstance(found, BaseException) else found
            while shown in entries:
                _show(entries[shown], arguments, report)
                shown += 1
    arguments.termination.defer()
    for index in range(shown, len(paths)):
        unfinished = _unsolved(paths[index], Status.INTERRUPTED, "The batch was interrupted.")
        _show(entries.setdefault(index, unfinished), arguments, report)
    return [entries[index] for index in range(len(paths))]


def _outcomes(arguments: argparse.Namespace, given: dict[str, Any]) -> pool.Outcomes:
    """A model's size is known only once it is read. So the cores try every file, and pass on the large."""
    paths, cpus = arguments.models, usable_cpus()
    solve = partial(_solve_file, os.getcwd(), reader_options(arguments), arguments.maximize)
    gpus = spreading.visible_gpus(given) if given.get("device", "auto") == "auto" else []
    indices = [] if gpus else list(range(len(paths)))
    if gpus:
        rivals = max(spreading.share_cores(len(paths), given, cpus)[1], cpus // len(gpus))
        if_small = partial(solve, is_left=partial(spreading.is_large, threads=rivals, gpus=gpus))
        with closing(spreading.on_machine(if_small, paths, given | {"device": "cpu"}, cpus, False)) as tried:
            for index, found in tried:
                if found is None:
                    indices.append(index)
                else:
                    yield index, found
    with closing(spreading.on_machine(solve, [paths[k] for k in indices], given, cpus, False)) as solved:
        for place, found in solved:
            yield indices[place], found


def _solve_file(
    folder: str,
    reading: dict[str, Any],
    maximize: bool | None,
    options: dict[str, Any],
    path: str,
    is_left: Callable[[Problem], bool] | None = None,
) -> Entry | None:
    """Return None for a model that is left for a GPU."""
    if os.getcwd() != folder:  # a worker may be left from an earlier batch
        os.chdir(folder)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GpuipmWarning)
        started = time.perf_counter()
        problem = with_sense(read(path, **reading), maximize)
        was_read = time.perf_counter()
        if is_left is not None and is_left(problem):
            return None
        result = solve_as_read(problem, parse_options(options), path, reading["format"])
    return {
        "file": path,
        **outcome.outcome_fields(result),
        "error": None,
        "warnings": [str(warning.message) for warning in caught],
        "seconds": {"reading": was_read - started, "solving": time.perf_counter() - was_read},
    }


def _failed(path: str, error: BaseException) -> Entry:
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    message = flags.in_flag_terms(_about(path, cause))
    return _unsolved(path, "error", message) | {"error": message}


def _unsolved(path: str, status: str, message: str) -> Entry:
    nothing: Entry = {"objective": None, "iterations": 0, "device": None, "error": None, "warnings": []}
    return {"file": path, "status": status, "message": message, **nothing}


def _about(path: str, message: str) -> str:
    """Return the message with the file's name in front, unless a reader has already put it there."""
    return message if message.startswith(path) else f"{path}: {message}"


def _show(entry: Entry, arguments: argparse.Namespace, report: Output) -> None:
    for warning in entry["warnings"]:
        arguments.reply.warn(_about(entry["file"], warning))
    if entry["error"]:
        arguments.reply.fail(entry["error"])
    objective = "-" if entry["objective"] is None else f"{entry['objective']:.10g}"
    seconds = f"{sum(entry['seconds'].values()):.2f}s" if "seconds" in entry else "-"
    line = _ROW.format(entry["status"], objective, entry["iterations"], seconds, entry["file"])
    report.line(line, "" if entry["status"] == Status.OPTIMAL else "yellow")
