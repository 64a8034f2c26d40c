"""Writes every file: atomically, and compressed as its extension says."""

import sys
from collections.abc import Iterable
from itertools import islice
from typing import IO

from gpuipm.io import compression
from gpuipm.io.source import STANDARD_STREAM, FilePath, path_text
from gpuipm.support.files import replacing

_LINES_PER_WRITE = 8192


def save(path: FilePath, lines: Iterable[str]) -> None:
    """Write the lines, which have no line ends, as UTF-8. "-" is standard output.

    If anything fails, `lines` included, a file that was at `path` stays as it was.
    """
    name = path_text(path)
    if name == STANDARD_STREAM and not hasattr(sys.stdout, "buffer"):  # as in a notebook
        sys.stdout.writelines(f"{line}\n" for line in lines)
    elif name == STANDARD_STREAM:
        sys.stdout.flush()
        _write(sys.stdout.buffer, name, lines)
    else:
        with replacing(name) as file:
            _write(file, name, lines)


def _write(file: IO[bytes], name: str, lines: Iterable[str]) -> None:
    remaining = iter(lines)
    with compression.packed(file, name) as stream:
        while batch := list(islice(remaining, _LINES_PER_WRITE)):
            stream.write(("\n".join(batch) + "\n").encode())
    file.flush()
