"""Chooses between the formats of a solution."""

import re

from gpuipm.errors import ModelError, OptionError
from gpuipm.io.compression import inner_extension
from gpuipm.io.limits import Limits
from gpuipm.io.saving import save
from gpuipm.io.solutions import as_csv, as_json
from gpuipm.io.solutions.record import Solution, record_of
from gpuipm.io.source import STANDARD_STREAM, FilePath, Source, load, path_text
from gpuipm.problem import Problem, rechecked
from gpuipm.result import Result

_WRITERS = {"json": as_json.lines, "csv": as_csv.lines}


def write_solution(problem: Problem, result: Result, path: FilePath, *, format: str | None = None) -> None:
    """Writes the status, and the names, values, duals, rays and basis of the columns and rows.

    The format is "json" or "csv", by default the extension's. A further .gz, .bz2 or .xz compresses the
    file, and "-" is standard output, as JSON. The file is written whole or not at all.
    """
    if not (isinstance(problem, Problem) and isinstance(result, Result)):
        found = f"{type(problem).__name__} and {type(result).__name__}"
        raise ModelError(f"problem and result must be a gpuipm.Problem and its Result, not {found}")
    name = path_text(path)
    chosen = str(format or ("json" if name == STANDARD_STREAM else inner_extension(name)[1:])).lower()
    if chosen not in _WRITERS:
        asked = f"format is {format!r}" if format else f"the extension of {name!r} names no format"
        raise OptionError(f"{asked}; a solution is written as json or csv")
    save(name, _WRITERS[chosen](record_of(rechecked(problem), result)))


def read_solution(
    path: FilePath,
    *,
    encoding: str | None = None,
    max_size: float | None = None,
    max_line_length: float | None = None,
) -> Solution:
    """Reads a file of `write_solution`: a `Result` that also has `col_names`, `row_names` and `row_activity`.

    The other arguments are those of `gpuipm.read`.
    """
    return read(load(path, Limits(max_size, max_line_length), encoding))


def read(source: Source) -> Solution:
    solution = as_json.read(source) if re.match(rb"\s*[\[{]", source.data) else as_csv.read(source)
    source.warn_of_guessed_names(solution.col_names, solution.row_names, [solution.message])
    return solution
