"""Prints the report. Control characters are escaped here, so no name from a file can control a terminal."""

import io
import os
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TextIO

from gpuipm.io import printable

_LABEL_WIDTH = 14


class Output:
    """Plain output for a pipe or a file. Lines are dropped if there is no stream or the pipe has closed."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.reader_left = False
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def line(self, text: str = "", style: str = "") -> None:
        self._write("", printable(text), style)

    def field(self, label: str, text: str, style: str = "") -> None:
        """Print a label and its text. Wrapped lines of the text keep their indent."""
        for part in self._wrapped(printable(text)):
            self._write(f"{label:<{_LABEL_WIDTH}}", part, style)
            label = ""

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]], alignment: str) -> None:
        """Print a table. `alignment` has a "<" or ">" for each column."""
        cells = [[printable(cell) for cell in row] for row in (header, *rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        self.line()
        for row in cells:
            padded = (f"{c:{side}{width}}" for c, side, width in zip(row, alignment, widths, strict=True))
            self.line("  " + "  ".join(padded).rstrip(), "dim" if row is cells[0] else "")

    def working(self, activity: str) -> AbstractContextManager[None]:
        """Mark a block of work that may take long."""
        return nullcontext()

    def _wrapped(self, text: str) -> list[str]:
        return [text]

    def _write(self, label: str, text: str, style: str) -> None:
        if self._stream is not None:
            try:
                print(label + text, file=self._stream, flush=True)
            except BrokenPipeError:
                self.reader_left = True
                discard(self._stream)


class Terminal(Output):
    """Output for a terminal: in colour, wrapped to the window, above a spinner that shows the time spent."""

    def __init__(self, stream: TextIO) -> None:
        from rich.console import Console  # slow to import, and a pipe has no use for it

        super().__init__(stream)
        self._console = Console(file=stream, markup=False, emoji=False, highlight=False)

    @contextmanager
    def working(self, activity: str) -> Iterator[None]:
        from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

        spinner = SpinnerColumn("dots" if self._console.encoding.startswith("utf") else "line")
        with Progress(
            spinner,
            activity,
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
            redirect_stderr=os.isatty(2),  # so that a warning appears above the spinner
            disable=self._console.is_dumb_terminal,
        ) as progress:
            progress.add_task(activity)
            yield

    def _wrapped(self, text: str) -> list[str]:
        width = max(self._console.width - _LABEL_WIDTH, 20)
        return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False) or [""]

    def _write(self, label: str, text: str, style: str) -> None:
        from rich.text import Text

        self._console.print(Text.assemble((label, "bold"), (text, style)), soft_wrap=True)


def output_to(stream: TextIO | None) -> Output:
    return Terminal(stream) if stream is not None and stream.isatty() else Output(stream)


def discard(stream: TextIO) -> None:
    """Redirect a broken stream to the null device, so that flushing it at exit raises no error."""
    with open(os.devnull, "w") as null:
        os.dup2(null.fileno(), stream.fileno())
