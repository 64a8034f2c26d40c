"""`gpuipm convert IN OUT`."""

import argparse

from gpuipm.cli import flags
from gpuipm.cli.destinations import check_writable
from gpuipm.cli.exit_codes import ExitCode
from gpuipm.errors import OptionError
from gpuipm.io import write
from gpuipm.io.compression import inner_extension
from gpuipm.io.models import FORMATS
from gpuipm.io.source import STANDARD_STREAM


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="IN", help="a model file, plain or compressed; - is standard input")
    parser.add_argument(
        "destination",
        metavar="OUT",
        help="the file to write; a further .gz, .bz2 or .xz compresses it; - is standard output",
    )
    parser.add_argument(
        "--to",
        type=str.lower,
        choices=[name for name, known in FORMATS.items() if known.lines],
        help="the format to write (default: by extension; mps on standard output)",
    )
    flags.add_reader_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    destination = arguments.destination
    extensions = [extension for known in FORMATS.values() if known.lines for extension in known.extensions]
    if not (arguments.to or destination == STANDARD_STREAM or inner_extension(destination) in extensions):
        raise OptionError(f"cannot tell how to write {destination!r}; end it in .mps or .lp, or set --to")
    check_writable(destination)
    write(flags.read_model(arguments), destination, format=arguments.to)
    return ExitCode.SUCCESS
