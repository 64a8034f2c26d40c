"""The checkpoint file. It holds only text and numbers, so reading it runs no code.

It has four parts: a line with the format's name and version; a line of JSON that describes the model and
lists the states; the states' vectors as little-endian doubles; and the CRC-32 of all that, in four bytes.
"""

import hashlib
import json
import zlib
from typing import Any, NamedTuple

import numpy as np

from gpuipm.errors import FileFormatError
from gpuipm.problem import Problem
from gpuipm.support.files import replacing
from gpuipm.support.state import State, condensed

MAGIC, VERSION = b"gpuipm checkpoint ", 1
_SUM_BYTES = 4


class ModelMark(NamedTuple):
    """What tells one model from another. Names do not count."""

    fingerprint: str
    rows: int
    columns: int
    nonzeros: int

    @classmethod
    def of(cls, minimisation: Problem, sense: float) -> "ModelMark":
        p, digest = minimisation, hashlib.sha256()
        vectors = [[*p.A.shape, sense, p.offset], p.c, p.row_lower, p.row_upper, p.lower, p.upper]
        for vector in vectors:
            digest.update(condensed(np.asarray(vector, "<f8") + 0.0))  # The sum turns -0.0 into 0.0.
        for matrix in (p.A,) if p.Q is None else (p.A, p.Q):
            for part, kind in (matrix.indptr, "<i4"), (matrix.indices, "<i4"), (matrix.data, "<f8"):
                digest.update(condensed(np.ascontiguousarray(part, kind)))
        return cls(digest.hexdigest(), len(p.row_lower), len(p.c), int(p.A.nnz))

    def sizes(self) -> str:
        return f"{self.rows:,} rows, {self.columns:,} columns and {self.nonzeros:,} nonzeros"


class Entry(NamedTuple):
    iterations: int  # that led to the state, in all processes
    state: State


def write_checkpoint(path: str, model: ModelMark, entries: dict[str, Entry]) -> None:
    listed = {
        key: {
            "iterations": iterations,
            "numbers": dict(state.numbers),
            "lengths": {name: len(array) for name, array in state.arrays.items()},
        }
        for key, (iterations, state) in entries.items()
    }
    header = json.dumps({"model": model._asdict(), "states": listed}, default=lambda number: number.item())
    arrays = [array for entry in entries.values() for array in entry.state.arrays.values()]
    parts: list[Any] = [b"%s%d\n%s\n" % (MAGIC, VERSION, header.encode())]
    checksum = 0
    with replacing(path) as file:
        for part in parts + [np.ascontiguousarray(array, "<f8") for array in arrays]:
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        file.write(checksum.to_bytes(_SUM_BYTES, "little"))


def read_checkpoint(path: str) -> tuple[ModelMark, dict[str, Entry]]:
    """Raise FileFormatError, with the cause alone, unless the file is a whole checkpoint."""
    with open(path, "rb") as file:
        first = file.readline(len(MAGIC) + 20)
        _check_version(first)
        header, rest = file.readline(), memoryview(file.read())
    data, checksum = rest[:-_SUM_BYTES], int.from_bytes(rest[-_SUM_BYTES:], "little")
    if len(rest) < _SUM_BYTES or zlib.crc32(data, zlib.crc32(first + header)) != checksum:
        raise FileFormatError("it is damaged: it was cut short or changed, so its checksum is wrong")
    try:
        return _parsed(json.loads(header), np.frombuffer(data, "<f8"))
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise FileFormatError(f"it is damaged: its header does not describe it ({error!r})") from error


def _check_version(line: bytes) -> None:
    if not line:
        raise FileFormatError("it is empty")
    if not line.startswith(MAGIC[: len(line)]):
        raise FileFormatError("it is damaged, or not a checkpoint of gpuipm")
    version = line[len(MAGIC) :].strip()
    if version.isdigit() and int(version) != VERSION:
        raise FileFormatError(f"its format has version {int(version)}, and this gpuipm reads {VERSION}")


def _parsed(header: Any, values: np.ndarray) -> tuple[ModelMark, dict[str, Entry]]:
    entries, start = {}, 0
    for key, listed in header["states"].items():
        arrays = {}
        for name, length in listed["lengths"].items():
            arrays[name], start = values[start : start + length].astype(float), start + length
        numbers = {name: n if isinstance(n, int) else float(n) for name, n in listed["numbers"].items()}
        entries[key] = Entry(int(listed["iterations"]), State(arrays, numbers))
    if start != len(values):
        raise ValueError(f"it lists {start} values, and there are {len(values)}")
    model = header["model"]
    return ModelMark(str(model["fingerprint"]), *(int(model[k]) for k in ModelMark._fields[1:])), entries
