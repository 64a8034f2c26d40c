"""Runs the subcommand, and turns any error into a one-line message and an exit code."""

import os
import sys
import warnings
from collections.abc import Sequence

from gpuipm import __version__
from gpuipm.cli import ampl, convert, doctor, solve
from gpuipm.cli.exit_codes import ExitCode
from gpuipm.cli.output import discard
from gpuipm.cli.parser import Parser
from gpuipm.cli.reply import Reply
from gpuipm.cli.termination import Termination
from gpuipm.errors import GpuipmError, GpuipmWarning, OptionError
from gpuipm.result import Status
from gpuipm.support import command_start

_DESCRIPTION = "An interior-point solver for linear and convex quadratic programs."
_SHORT_FORMS = (
    "'gpuipm FILE' is short for 'gpuipm solve FILE'. "
    "'gpuipm STUB -AMPL [key=value ...]' solves STUB.nl and writes STUB.sol, for AMPL, JuMP and Pyomo."
)
_COMMANDS = {
    "solve": (solve, "solve a model file"),
    "convert": (convert, "write a model in another format"),
    "doctor": (doctor, "say what is installed, and test the GPU"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    words = _with_command(list(sys.argv[1:] if argv is None else argv))
    # Decided before parsing, so that a mistake in the other flags is reported as JSON too.
    as_json = words[:1] == ["solve"] and "--json" in words and not {"-h", "--help"} & set(words)
    reply, termination = Reply(), Termination()
    with termination.handled():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", GpuipmWarning)
                warnings.showwarning = reply.warn
                code = _run_guarded(words, reply, termination)
        finally:
            if as_json and not reply.print_json():
                code = ExitCode.ERROR
            if reply.log is not None:
                reply.log.close()
    return int(ExitCode.TERMINATED if termination.has_stopped else code)


def _with_command(words: list[str]) -> list[str]:
    """Put `solve` in front of `FILE [flags]` or `flags FILE`. A mistyped command is left for the parser."""
    if not words or words[0] in (*_COMMANDS, "-h", "--help", "--version") or ampl.FLAG in words:
        return words
    candidates = words if words[0].startswith("-") and not _COMMANDS.keys() & words else words[:1]
    names_file = any(word == "-" or {".", os.sep} & set(word) or os.path.isfile(word) for word in candidates)
    return ["solve", *words] if names_file else words


def _run_guarded(words: list[str], reply: Reply, termination: Termination) -> int:
    try:
        try:
            command_start.release_signals()
            termination.allow()
            code = _run(words, reply, termination)
        finally:
            termination.defer()
        if sys.stdout is not None:
            sys.stdout.flush()
        return code
    except BrokenPipeError:
        discard(sys.stdout)
        return ExitCode.PIPE_CLOSED
    except KeyboardInterrupt:
        if reply.fields["status"] == "error":
            reply.fields["status"] = Status.INTERRUPTED
        reply.fail("stopped by SIGTERM" if termination.has_stopped else "interrupted")
        return ExitCode.INTERRUPTED
    except GpuipmError as error:
        reply.fail(str(error))
        return ExitCode.USAGE if isinstance(error, OptionError) else ExitCode.ERROR
    except OSError as error:
        reply.fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError as error:
        reply.fail(f"out of memory. {error}".strip())
    return ExitCode.ERROR


def _run(words: list[str], reply: Reply, termination: Termination) -> int:
    if ampl.FLAG in words and words[0] not in _COMMANDS:
        return ampl.run(words, reply, termination)
    parser = Parser(prog="gpuipm", description=_DESCRIPTION, epilog=_SHORT_FORMS)
    # Pyomo asks a solver for its version with -v.
    parser.add_argument("-v", "--version", action="version", version=f"gpuipm {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (module, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        command.set_defaults(run=module.run, reply=reply, termination=termination)
        module.add_arguments(command)
    if not words:
        parser.print_help(sys.stderr)
        return ExitCode.USAGE
    try:
        arguments = parser.parse_args(words)
    except SystemExit:  # --help and --version have printed their text
        return ExitCode.SUCCESS
    return arguments.run(arguments)
