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
from gpuipm.cli import analysis_reports, batch, destinations, exit_codes, flags, outcome
from gpuipm.cli.model_summary import ModelSummary
from gpuipm.cli.output import Output, output_to
from gpuipm.cli.progress import ProgressPrinter
from gpuipm.cli.proof import proof_of, show_proof
from gpuipm.cli.reading import add_reader_flags, read_model
from gpuipm.cli.routing import solve_as_read
from gpuipm.errors import GpuipmError, GpuipmWarning, OptionError
from gpuipm.io import write_basis, write_solution
from gpuipm.io.source import STANDARD_STREAM
from gpuipm.options import parse_options
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.support.clock import Clock, OutOfTime
from gpuipm.support.plot import check_plottable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage, parser.epilog = "%(prog)s FILE [FILE ...] [flags]", exit_codes.HELP
    parser.add_argument(
        "models",
        metavar="FILE",
        nargs="+",
        help="a model file, plain or compressed; - is standard input; several are solved in parallel",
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
    amount = group.add_mutually_exclusive_group()
    amount.add_argument("-q", "--quiet", action="store_true", help="print only the result")
    amount.add_argument(
        "-v", "--verbose", action="store_true", help="with --json, print the usual report on standard error"
    )
    flags.add_solver_flags(parser)
    add_reader_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if len(arguments.models) > 1:
        return batch.run(arguments, _report_output(arguments, []))
    (arguments.model,) = arguments.models
    options = parse_options(flags.solver_options(arguments))  # first, as reading may take long
    if arguments.ranging or arguments.basis is not None:
        options = replace(options, crossover=True)
    files = _checked_destinations(arguments)
    report = _report_output(arguments, files)
    detail = Output(None) if arguments.quiet else report

    started = time.perf_counter()
    problem = _read(arguments, detail)
    reading = time.perf_counter() - started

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


def _checked_destinations(arguments: argparse.Namespace) -> list[str]:
    files = [path for path in (arguments.solution, arguments.basis, arguments.plot) if path is not None]
    if arguments.solution is not None:
        destinations.check_solution_name(arguments.solution)
    if arguments.plot is not None:
        check_plottable(arguments.plot)
    if files.count(STANDARD_STREAM) > 1:
        raise OptionError("--solution and --basis cannot share standard output; name a file in place of -")
    if arguments.json and STANDARD_STREAM in files:
        raise OptionError("--json has standard output to itself; name a file in place of -")
    saved = [] if arguments.checkpoint is None else [arguments.checkpoint]
    destinations.check_distinct(arguments.model, files + saved)
    for path in saved:
        if not (os.path.isdir(path) or path.endswith(os.sep)):
            destinations.check_writable(path)
    for path in files:
        destinations.check_writable(path)
    return files


def _report_output(arguments: argparse.Namespace, files: list[str]) -> Output:
    """Return where the report goes: standard output, unless data is written there."""
    if arguments.json:
        return output_to(sys.stderr if arguments.verbose else None)
    return output_to(sys.stderr if STANDARD_STREAM in files else sys.stdout)


def _read(arguments: argparse.Namespace, detail: Output) -> Problem:
    with detail.working("reading"):
        problem = read_model(arguments)
    summary = ModelSummary.of(problem)
    summary.show(detail, "standard input" if arguments.model == STANDARD_STREAM else arguments.model)
    arguments.reply.fields["model"] = asdict(summary)
    return problem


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
            members = analysis_reports.conflicts(problem, iis_within(problem, result, clock))
        arguments.reply.fields["iis"] = [member._asdict() for member in members]
        analysis_reports.show_conflicts(report, members)
