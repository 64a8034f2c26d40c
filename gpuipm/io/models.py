"""Reads and writes models in whichever format the name or the content shows."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from gpuipm.errors import FileFormatError, OptionError
from gpuipm.io import dimacs, foreign, lp, mps, nl
from gpuipm.io.arguments import checked_problem
from gpuipm.io.compression import inner_extension
from gpuipm.io.decoding import with_plain_spaces
from gpuipm.io.limits import Limits
from gpuipm.io.saving import save
from gpuipm.io.source import STANDARD_STREAM, FilePath, Source, load, path_text
from gpuipm.problem import Problem

_HEAD = 2**16  # the bytes of a refused file that are searched for the signs of another format


class Format(NamedTuple):
    extensions: tuple[str, ...]
    opening: bytes  # a pattern for a line that only this format has, for files with no known extension
    proof: bytes  # a stricter one, which may overrule the extension in the wording of a refusal
    read: Callable[[Source], Problem]
    lines: Callable[[Problem], Iterable[str]] | None = None


FORMATS = {
    "mps": Format((".mps", ".qps"), mps.OPENING, mps.PROOF, mps.read, mps.free_lines),
    "fixed-mps": Format((), mps.OPENING, mps.PROOF, mps.read, mps.fixed_lines),
    "lp": Format((".lp",), lp.OPENING, lp.PROOF, lp.read, lp.lines),
    "dimacs": Format((".min",), dimacs.OPENING, dimacs.OPENING, dimacs.read),
    "nl": Format((".nl",), nl.OPENING, nl.OPENING, nl.read),
}


def read(
    path: FilePath,
    *,
    format: str | None = None,
    encoding: str | None = None,
    max_size: float | None = None,
    max_line_length: float | None = None,
) -> Problem:
    """Read a model from an MPS, LP, DIMACS or .nl file, plain or packed with gzip, bzip2, xz, zstd or zip.

    Parameters
    ----------
    path : str or path-like
        The file. "-" is standard input.
    format : {"mps", "fixed-mps", "lp", "dimacs", "nl"}, optional
        The default is the format of the extension, or else the one that the content shows.
    encoding : str, optional
        The text encoding. It is needed only for a code page other than Windows-1252.
    max_size, max_line_length : float, optional
        Limits on the size of the file and of one line, in bytes after decompression.

    Returns
    -------
    Problem

    Raises
    ------
    FileFormatError
        If the file is malformed or exceeds a limit. The message gives the line and the cause.

    Examples
    --------
    >>> with open("plan.lp", "w") as file:
    ...     print("Maximize", "3 a + 2 b", "Subject To", "hours: a + b <= 4", "End", sep="\\n", file=file)
    >>> problem = gpuipm.read("plan.lp")
    >>> problem.col_names, problem.row_names
    (['a', 'b'], ['hours'])
    """
    known = _named(format) or format_by_extension(path)
    return parse(load(path, Limits(max_size, max_line_length), encoding, nl.BINARY_OPENING), known)


def parse(source: Source, known: Format | None = None) -> Problem:
    """Read a model from a file's text, in the given format or else in the one that the text shows."""
    if source.is_binary and known not in (None, FORMATS["nl"]):
        raise source.error(1, _misnamed("nl"))
    # In an unknown code page, the byte of a no-break space may be a letter.
    if source.guessed_line is None and not source.is_binary:
        source.data = with_plain_spaces(source.data)
    try:
        if (known := known or FORMATS.get(_by_content(source.data))) is None:
            raise source.error(1, f"this is not a model in a known format ({', '.join(FORMATS)})")
        problem = known.read(source)
    except FileFormatError:
        if cause := foreign.text_kind(source.data) or _other_format(source, known):
            raise source.error(1, cause) from None
        raise
    except MemoryError:
        raise source.too_large() from None
    source.warn_of_guessed_names(problem.row_names, problem.col_names)
    return problem


def write(problem: Problem, path: FilePath, *, format: str | None = None) -> None:
    """Write a model to an MPS or LP file, from which `read` recovers every number exactly.

    A name that the format cannot hold is changed, with a warning. If writing fails, an existing file is left
    as it was.

    Parameters
    ----------
    problem : Problem
        The model.
    path : str or path-like
        The file. A further .gz, .bz2, .xz, .zst or .zip compresses it. "-" is standard output, by default
        as MPS.
    format : {"mps", "fixed-mps", "lp"}, optional
        The default is the format of the extension. "mps" is free-format MPS.

    Examples
    --------
    >>> gpuipm.write(gpuipm.Problem(c=[0.1, 2], A=[[1, 2]], row_lower=4, row_upper=4), "plan.mps.gz")
    >>> gpuipm.read("plan.mps.gz").c.tolist()
    [0.1, 2.0]
    """
    problem, name = checked_problem(problem), path_text(path)
    chosen = _named(format) or (FORMATS["mps"] if name == STANDARD_STREAM else format_by_extension(name))
    if chosen is None or chosen.lines is None:
        writable = ", ".join(key for key, known in FORMATS.items() if known.lines)
        raise OptionError(
            f"cannot tell how to write {name!r}; end it in .mps or .lp, or set format: {writable}"
        )
    save(name, chosen.lines(problem))


def _named(name: str | None) -> Format | None:
    if name is not None and str(name).lower() not in FORMATS:
        raise OptionError(f"format is {name!r}; it must be one of {', '.join(FORMATS)}")
    return None if name is None else FORMATS[name.lower()]


def format_by_extension(path: FilePath) -> Format | None:
    extension = inner_extension(path_text(path))
    return next((known for known in FORMATS.values() if extension in known.extensions), None)


def _by_content(data: bytearray) -> str:
    """Return the name of the format whose opening comes first, or "" if none does."""
    openings = b"|".join(b"(?P<f%d>%b)" % (k, known.opening) for k, known in enumerate(FORMATS.values()))
    found = re.search(rb"(?im)^[ \t]*+(?:%b)" % openings, data)
    return "" if found is None or found.lastgroup is None else list(FORMATS)[int(found.lastgroup[1:])]


def _other_format(source: Source, tried: Format | None) -> str | None:
    """Return the cause, if a refused file has the lines of another format and not those of the one tried."""
    head = source.data[:_HEAD]
    shown = [
        name for name, known in FORMATS.items() if re.search(rb"(?im)^[ \t]*+(?:%b)" % known.proof, head)
    ]
    if tried is None or not shown or any(FORMATS[name].read is tried.read for name in shown):
        return None
    return _misnamed(shown[0])


def _misnamed(name: str) -> str:
    remedy = f"end the file's name in {FORMATS[name].extensions[0]}, or set format to {name!r}"
    return f"the content is in the {name.upper()} format; {remedy}"
