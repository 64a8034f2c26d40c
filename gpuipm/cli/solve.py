"""Runs `gpuipm solve FILE`."""

import argparse
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace

from gpuipm.analysis.infeasible_subset import iis_within
from gpuipm.analysis.sensitivity import ranging_within
from gpuipm.cli import (
    analysis_reports,
    batch,
    derived_models,
    destinations,
    exit_codes,
    flags,
    outcome,
    start,
)
from gpuipm.cli.log_file import LogFile
from gpuipm.cli.model_summary import ModelSummary
from gpuipm.cli.output import Output, output_to
from gpuipm.cli.progress import ProgressPrinter, show_heading
from gpuipm.cli.proof import proof_of, show_proof
from gpuipm.cli.reading import add_reader_flags, read_model
from gpuipm.cli.routing import solve_as_read, with_sense
from gpuipm.errors import GpuipmError, GpuipmWarning, OptionError
from gpuipm.io import write, write_basis, write_solution
from gpuipm.io.source import STANDARD_STREAM
from gpuipm.options import Options, parse_options
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.support.clock import Clock, OutOfTime
from gpuipm.support.plot import check_plottable

_OUTPUTS = ("solution", "basis", "plot", "write_iis", "write_presolved")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage, parser.epilog = "%(prog)s FILE [FILE ...] [flags]", exit_codes.HELP
    parser.add_argument(
        "models",
        metavar="FILE",
        nargs="+",
        help="a model file, plain or compressed; - is standard input; several are solved in parallel",
    )
    sense = parser.add_mutually_exclusive_group()
    for word in ("maximize", "minimize"):
        meaning = f"{word} the objective, whatever the file says"
        sense.add_argument(
            f"--{word}", dest="maximize", action="store_const", const=word == "maximize", help=meaning
        )
    parser.add_argument(
        "--warm-start", metavar="FILE", help="start from a solution (.json or .csv), or else from a basis"
    )
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    group.add_argument(
        "--solution", metavar="FILE", help="save values and duals as .json or .csv; - is standard output"
    )
    group.add_argument("--basis", metavar="FILE", help="save the optimal basis in the MPS basis format")
    group.add_argument("--plot", metavar="FILE", help="draw the convergence as .png, .svg or .pdf")
    group.add_argument("--ranging", action="store_true", help="report how far costs and bounds can change")
    group.add_argument(
        "--iis", action="store_true", help="if infeasible, report an irreducible infeasible subset"
    )
    group.add_argument("--write-iis", metavar="FILE", help="as --iis, and save the subset as .mps or .lp")
    group.add_argument("--write-presolved", metavar="FILE", help="save the presolved model as .mps or .lp")
    group.add_argument(
        "--log-file", metavar="FILE", help="append the whole report and any warnings to this file"
    )
    amount = group.add_mutually_exclusive_group()
    amount.add_argument("-q", "--quiet", action="store_true", help="print only the result")
    amount.add_argument(
        "-v", "--verbose", action="store_true", help="with --json, print the usual report on standard error"
    )
    flags.add_solver_flags(parser)
    add_reader_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    _open_log(arguments)
    if len(arguments.models) > 1:
        return batch.run(arguments, _report_output(arguments, []))
    (arguments.model,) = arguments.models
    arguments.iis |= arguments.write_iis is not None
    options = _options(arguments)  # first, as reading may take long
    files = _checked_destinations(arguments)
    report = _report_output(arguments, files)
    detail = arguments.reply.logged(Output(None)) if arguments.quiet else report

    started = time.perf_counter()
    problem = _read(arguments, options, detail)
    if arguments.warm_start is not None:
        options = replace(
            options, warm_start=start.read_start(problem, arguments.warm_start, arguments.encoding)
        )
    reading = time.perf_counter() - started
    if arguments.write_presolved is not None:
        _save_presolved(arguments.write_presolved, problem, options, detail)

    progress = ProgressPrinter(detail, stop_if_unread=not (files or arguments.json))
    options = replace(options, callback=progress.iteration)
    with progress.listening():
        started = time.perf_counter()
        result = solve_as_read(problem, options, arguments.model, arguments.format)
        arguments.termination.defer()
        solving = time.perf_counter() - started
    if progress.stopped_the_solve:
        return exit_codes.ExitCode.PIPE_CLOSED

    proof = proof_of(problem, result)
    arguments.reply.fields.update(
        outcome.outcome_fields(result),
        seconds={"reading": reading, "solving": solving},
        proof=[member._asdict() for member in proof],
    )
    detail.line()
    outcome.show_status(report, result)
    outcome.show_times(detail, result.stats.seconds, reading, solving)
    outcome.show_values(detail, problem, result)
    if not (arguments.iis and result.status == Status.INFEASIBLE):
        show_proof(report, proof)
    _save(arguments, problem, result)
    clock = Clock(options.time_limit - solving)
    if arguments.ranging and _has_basis(result, "--ranging"):
        _report_ranging(arguments, problem, result, report, clock)
    if arguments.iis:
        _report_conflict(arguments, problem, result, report, clock)
        if result.status == Status.INFEASIBLE and "iis" not in arguments.reply.fields:
            show_proof(report, proof)
    return exit_codes.OF_STATUS[result.status]


def _options(arguments: argparse.Namespace) -> Options:
    given = flags.solver_options(arguments)
    if arguments.warm_start is not None:
        given["method"] = start.method_for(arguments.warm_start, arguments.method)
    if arguments.ranging or arguments.basis is not None:
        given["crossover"] = True
    return parse_options(given)


def _paths(arguments: argparse.Namespace, *names: str) -> list[str]:
    return [path for name in names if (path := getattr(arguments, name)) is not None]


def _open_log(arguments: argparse.Namespace) -> None:
    if arguments.log_file == STANDARD_STREAM:
        raise OptionError("--log-file needs the name of a file in place of -")
    if arguments.log_file is not None:
        others = arguments.models + _paths(arguments, *_OUTPUTS, "checkpoint", "warm_start")
        destinations.check_distinct(others, [arguments.log_file])
        arguments.reply.log = LogFile(arguments.log_file)


def _checked_destinations(arguments: argparse.Namespace) -> list[str]:
    files = _paths(arguments, *_OUTPUTS)
    for name in ("write_iis", "write_presolved"):
        for path in _paths(arguments, name):
            destinations.check_model_name(flags.flag(name), path)
    if arguments.solution is not None:
        destinations.check_solution_name(arguments.solution)
    if arguments.plot is not None:
        check_plottable(arguments.plot)
    if files.count(STANDARD_STREAM) > 1:
        raise OptionError("--solution and --basis cannot share standard output; name a file in place of -")
    if arguments.json and STANDARD_STREAM in files:
        raise OptionError("--json has standard output to itself; name a file in place of -")
    saved = _paths(arguments, "checkpoint")
    destinations.check_distinct([arguments.model], files + saved)
    for path in saved:
        if not (os.path.isdir(path) or path.endswith(os.sep)):
            destinations.check_writable(path)
    for path in files:
        destinations.check_writable(path)
    return files


def _report_output(arguments: argparse.Namespace, files: list[str]) -> Output:
    """Return where the report goes: standard output, unless data is written there."""
    if arguments.json:
        stream = sys.stderr if arguments.verbose else None
    else:
        stream = sys.stderr if STANDARD_STREAM in files else sys.stdout
    return arguments.reply.logged(output_to(stream))


def _read(arguments: argparse.Namespace, options: Options, detail: Output) -> Problem:
    with detail.working("reading"):
        problem = with_sense(read_model(arguments), arguments.maximize)
    show_heading(detail, options)
    summary = ModelSummary.of(problem)
    summary.show(detail, "standard input" if arguments.model == STANDARD_STREAM else arguments.model)
    arguments.reply.fields["model"] = asdict(summary)
    return problem


def _save_presolved(path: str, problem: Problem, options: Options, detail: Output) -> None:
    with detail.working("presolving"):
        reduced = derived_models.presolved_model(problem, options.threads)
    if reduced is None:
        message = "--write-presolved is skipped, as presolve finds that the model has no optimum"
        warnings.warn(message, GpuipmWarning, stacklevel=1)
    else:
        write(reduced, path)


def _save(arguments: argparse.Namespace, problem: Problem, result: Result) -> None:
    if arguments.solution is not None:
        write_solution(problem, result, arguments.solution)
    if arguments.plot is not None:
        result.plot(arguments.plot)
    if arguments.basis is not None and _has_basis(result, "--basis"):
        assert result.basis is not None
        write_basis(problem, result.basis, arguments.basis)


def _has_basis(result: Result, flag: str) -> bool:
    """Return whether there is a basis for this flag.

    Its absence is an error only if the result is optimal.
    """
    if result.basis is None and result.status == Status.OPTIMAL:
        raise GpuipmError(f"{flag} needs a basis, and crossover gave none")
    if result.basis is None:
        warnings.warn(f"{flag} is skipped, as the status is {result.status}", GpuipmWarning, stacklevel=1)
    return result.basis is not None


@contextmanager
def _analysing(arguments: argparse.Namespace, flag: str) -> Iterator[None]:
    """Run an analysis, which SIGTERM may stop, as the result has been written. So may the time limit."""
    arguments.termination.allow()
    try:
        yield
    except OutOfTime:
        message = f"{flag} did not finish within the time limit of {arguments.time_limit:g} seconds"
        warnings.warn(message, GpuipmWarning, stacklevel=1)


def _report_ranging(
    arguments: argparse.Namespace, problem: Problem, result: Result, report: Output, clock: Clock
) -> None:
    with _analysing(arguments, "--ranging"):
        clock.check()
        with report.working("ranging"):
            ranges = ranging_within(problem, result, clock)
        costs = analysis_reports.cost_ranges(problem, result, ranges)
        bounds = analysis_reports.bound_ranges(problem, result, ranges)
        arguments.reply.fields["ranging"] = {
            "costs": [cost._asdict() for cost in costs],
            "bounds": [bound._asdict() for bound in bounds],
        }
        analysis_reports.show_ranging(report, costs, bounds)


def _report_conflict(
    arguments: argparse.Namespace, problem: Problem, result: Result, report: Output, clock: Clock
) -> None:
    if result.status != Status.INFEASIBLE:
        warnings.warn(f"--iis is skipped, as the status is {result.status}", GpuipmWarning, stacklevel=1)
        return
    with _analysing(arguments, "--iis"):
        with report.working("isolating the conflict"):
            subset = iis_within(problem, result, clock)
        members = analysis_reports.conflicts(problem, subset)
        arguments.reply.fields["iis"] = [member._asdict() for member in members]
        analysis_reports.show_conflicts(report, members)
        if arguments.write_iis is not None:
            write(derived_models.subset_model(problem, subset), arguments.write_iis)
