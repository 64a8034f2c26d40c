"""Reads every file: decompresses it, enforces the size limits and decodes it."""

import os
import re
import sys
from dataclasses import dataclass
from typing import IO, TypeAlias

from gpuipm.errors import FileFormatError, InsufficientMemoryError, OptionError, warn
from gpuipm.io import compression, decoding, foreign, messages
from gpuipm.io.limits import Limits

FilePath: TypeAlias = str | os.PathLike[str]

STANDARD_STREAM = "-"
_CHUNK = 2**20


@dataclass
class Source:
    """A whole file as UTF-8 with "\\n" line ends, and the name that messages give it."""

    name: str
    data: bytearray
    guessed_line: int | None = None  # the first line in an undeclared code page
    is_binary: bool = False  # then `data` has the bytes as they were

    @property
    def last_line(self) -> int:
        return self.data.count(b"\n") + (not self.data.endswith(b"\n"))

    def line_at(self, byte: int) -> int:
        return self.data.count(b"\n", 0, min(byte, len(self.data) - 1)) + 1

    def error(self, line: int | None, cause: str) -> FileFormatError:
        if self.guessed_line:
            cause += f" (line {self.guessed_line} is not UTF-8; set encoding unless it is Windows-1252)"
        return FileFormatError(self._at(line, cause))

    def warn(self, line: int | None, cause: str) -> None:
        warn(self._at(line, cause))

    def cut_off(self, ending: str) -> FileFormatError:
        return self.error(self.last_line, f"the file ends without {ending}; it may have been cut off")

    def too_large(self) -> InsufficientMemoryError:
        message = f"{self.name} does not fit in memory; {len(self.data):,} bytes were read"
        return InsufficientMemoryError(message)

    def warn_of_guessed_names(self, *groups: list[str] | None) -> None:
        if self.guessed_line and not all(name.isascii() for names in groups for name in names or ()):
            self.warn(
                self.guessed_line,
                "the text is not UTF-8, so names are read as Windows-1252; set encoding if they look wrong",
            )

    def _at(self, line: int | None, cause: str) -> str:
        return f"{self.name}: {cause}" if line is None else f"{self.name}, line {line}: {cause}"


def path_text(path: FilePath) -> str:
    try:
        return os.fsdecode(path)
    except TypeError:
        raise OptionError(f"path must be a string or a Path, not {type(path).__name__}") from None


def load(
    path: FilePath,
    limits: Limits | None = None,
    encoding: str | None = None,
    binary_opening: bytes | None = None,
) -> Source:
    """Read a file, or standard input for "-". A file that cannot be opened raises the usual OSError.

    A file that begins with the pattern `binary_opening` is not decoded.
    """
    decoding.check_encoding(encoding)
    name = path_text(path)
    if name == STANDARD_STREAM:
        return load_stream(sys.stdin.buffer, "standard input", limits, encoding, binary_opening)
    with open(name, "rb") as file:
        return load_stream(file, name, limits, encoding, binary_opening)


def load_stream(
    file: IO[bytes],
    name: str,
    limits: Limits | None = None,
    encoding: str | None = None,
    binary_opening: bytes | None = None,
) -> Source:
    source = Source(messages.printable(name), bytearray())
    try:
        _unpack(file, source, limits or Limits())
        if binary_opening and re.match(binary_opening, source.data):
            source.is_binary = True
            return source
        source.data, source.guessed_line = decoding.to_utf8(source.data, encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise source.error(line, f"the text is not valid {error.encoding}: {error.reason}") from None
    except MemoryError:
        raise source.too_large() from None
    if (zero := source.data.find(0)) >= 0:
        raise source.error(source.data.count(b"\n", 0, zero) + 1, "a zero byte: this is not a text file")
    if not source.data or source.data.isspace():
        raise source.error(1, "the file is empty")
    return source


def _unpack(file: IO[bytes], source: Source, limits: Limits) -> None:
    stored = compression.StoredBytes(file, limits.size_for(sys.maxsize))
    checked = 0
    try:
        with compression.unpacked(stored) as stream:
            read = getattr(stream, "read1", stream.read)  # read1 keeps what came before any damage
            while chunk := read(_CHUNK):
                is_start = len(source.data) < foreign.MAGIC_BYTES
                source.data += chunk
                if is_start and (cause := foreign.binary_kind(source.data)):
                    raise source.error(None, cause)
                if len(source.data) > (most := limits.size_for(stored.count)):
                    raise source.error(source.last_line, compression.too_large(most))
                checked = _check_lines(source, checked, limits.line_length)
    except compression.ArchiveError as error:
        raise source.error(None, str(error)) from None
    except compression.DAMAGE as error:
        if getattr(error, "errno", None) is not None:
            raise
        cause = (
            "is cut off"
            if isinstance(error, EOFError)
            else f"is damaged ({messages.printable(str(error)[:200])})"
        )
        raise source.error(source.last_line, f"the compressed data {cause}") from None


def _check_lines(source: Source, start: int, longest: int) -> int:
    """Check the line lengths from byte `start` on, and return the position for the next check."""
    data = source.data
    while len(data) - start > longest:
        end = max(data.rfind(mark, start, start + longest + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            raise source.error(
                (data.count(b"\n", 0, start) or data.count(b"\r", 0, start)) + 1,
                f"the line is longer than the limit of {longest:,} bytes; raise max_line_length to read it",
            )
        start = end + 1
    return start
