"""Checks the output paths before the solve, so that a mistyped name does not waste a long run."""

import errno
import os

from gpuipm.errors import OptionError
from gpuipm.io.compression import inner_extension
from gpuipm.io.models import format_by_extension
from gpuipm.io.source import STANDARD_STREAM


def check_writable(path: str) -> None:
    if path == STANDARD_STREAM:
        return
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path or os.curdir):
        cause = errno.EISDIR
    elif not os.path.exists(path) and not os.path.isdir(folder):
        cause = errno.ENOENT
    elif not os.access(path if os.path.exists(path) else folder, os.W_OK):
        cause = errno.EACCES
    else:
        return
    raise OSError(cause, os.strerror(cause), path)


def check_solution_name(path: str) -> None:
    if path != STANDARD_STREAM and inner_extension(path) not in (".json", ".csv"):
        raise OptionError(f"--solution is {path!r}; end the name in .json or .csv")


def check_model_name(flag: str, path: str) -> None:
    if (known := format_by_extension(path)) is None or known.lines is None:
        raise OptionError(f"{flag} is {path!r}; end the name in .mps or .lp")


def check_distinct(sources: list[str], destinations: list[str]) -> None:
    taken = {os.path.realpath(path) for path in sources if path != STANDARD_STREAM}
    for path in destinations:
        if os.path.realpath(path) in taken:
            raise OptionError(f"{path!r} is named twice; each output needs a file of its own")
        taken.add(os.path.realpath(path))
