"""Runs `gpuipm convert IN OUT`, which writes a model in another format."""

import argparse

from gpuipm.cli.destinations import check_writable
from gpuipm.cli.exit_codes import ExitCode
from gpuipm.cli.reading import add_reader_flags, read_model
from gpuipm.errors import OptionError
from gpuipm.io import write
from gpuipm.io.models import FORMATS, format_by_extension
from gpuipm.io.source import STANDARD_STREAM


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="IN", help="a model file, plain or compressed; - is standard input")
    parser.add_argument(
        "destination",
        metavar="OUT",
        help="the file to write; a further .gz, .bz2, .xz, .zst or .zip compresses it; - is standard output",
    )
    parser.add_argument(
        "--to",
        type=str.lower,
        choices=[name for name, known in FORMATS.items() if known.lines],
        help="the format to write (default: by extension; mps on standard output)",
    )
    add_reader_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    destination, known = arguments.destination, format_by_extension(arguments.destination)
    if not (arguments.to or destination == STANDARD_STREAM or (known and known.lines)):
        raise OptionError(f"cannot tell how to write {destination!r}; end it in .mps or .lp, or set --to")
    check_writable(destination)
    write(read_model(arguments), destination, format=arguments.to)
    return ExitCode.SUCCESS
