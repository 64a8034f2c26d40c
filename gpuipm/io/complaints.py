"""Errors and warnings about entries that are checked as whole arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpuipm.errors import FileFormatError
from gpuipm.io.messages import quoted
from gpuipm.io.source import Source
from gpuipm.support.arrays import Floats, Indices, Mask
from gpuipm.support.inputs import INFINITE_BOUND


class Complaints:
    """A reader's errors and warnings. Warnings are held until `report`, so a failed read issues none."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.warnings: list[tuple[int | None, str]] = []

    def error(self, line: Any, cause: str) -> FileFormatError:
        return self.source.error(int(line), cause)

    def refuse(self, wrong: Mask, line: Indices, cause: Callable[[int], str]) -> None:
        """Raise an error for the first entry that is wrong, if there is one."""
        if wrong.any():
            first = int(np.argmax(wrong))
            raise self.error(line[first], cause(first))

    def warn(self, odd: Mask, line: Indices, cause: Callable[[int], str]) -> None:
        """Record one warning for all the marked entries, which names the first."""
        if count := np.count_nonzero(odd):
            first = int(np.argmax(odd))
            self.add(int(line[first]), cause(first), int(count))

    def add(self, line: int, cause: str, count: int = 1) -> None:
        """Record one warning for `count` entries, of which the first is on the line."""
        self.warnings.append((line, cause + (f" (and {count - 1} more like it)" if count > 1 else "")))

    def check_coefficients(
        self, values: Floats, line: Callable[[int], Any], text: Callable[[int], str]
    ) -> None:
        for k in np.flatnonzero(np.isinf(values))[:1]:
            raise self.error(line(k), f"the coefficient {quoted(text(k))} is infinite")
        if len(huge := np.flatnonzero(np.abs(values) >= INFINITE_BOUND)):
            cause = f"the coefficient {quoted(text(huge[0]))} is read as finite; only a bound can be infinite"
            self.add(int(line(huge[0])), cause, len(huge))

    def report(self) -> None:
        for line, cause in self.warnings:
            self.source.warn(line, cause)
