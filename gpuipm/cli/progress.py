"""Prints the solver's notes and iterations as they happen, in 80 columns."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from gpuipm import __version__
from gpuipm.cli.flags import in_flag_terms
from gpuipm.cli.output import Output
from gpuipm.io.messages import counted
from gpuipm.options import Options
from gpuipm.result import Iteration

_ROW = "{:>4} {:>16} {:>15} {:>8} {:>7} {:>7} {:>9} {:>6}"
_HEADER = _ROW.format("iter", "primal objective", "dual objective", "p res", "d res", "gap", "steps", "time")
# A note's topic becomes its label, as in "Factor: 1,200 nonzeros" or "Newton system on cpu: cholesky".
_TOPIC = re.compile(r"([A-Z][A-Za-z ]{1,12}?)(?:[:,] | (?=on \S+: ))(.*)", re.DOTALL)


def show_heading(output: Output, options: Options) -> None:
    output.line(f"gpuipm {__version__}, device {options.device}, {counted(options.threads, 'thread')}", "dim")


class ProgressPrinter(logging.Handler):
    """A log handler for the notes; `iteration` is the solver's callback."""

    def __init__(self, output: Output, stop_if_unread: bool) -> None:
        super().__init__(logging.INFO)
        self._output, self._stop_if_unread, self._in_table = output, stop_if_unread, False
        self._topic = ""
        self.stopped_the_solve = False

    @contextmanager
    def listening(self) -> Iterator[None]:
        logger = logging.getLogger("gpuipm")
        level = logger.level
        logger.setLevel(logging.INFO)
        logger.addHandler(self)
        try:
            with self._output.working("solving"):
                yield
        finally:
            logger.removeHandler(self)
            logger.setLevel(level)

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "is_result", False):  # The result's heading shows it.
            return
        if self._in_table:
            self._output.line()
        self._in_table = False
        note = in_flag_terms(record.getMessage())
        topic, text = found.groups() if (found := _TOPIC.fullmatch(note)) else ("", note)
        self._output.field("" if topic == self._topic else topic, text)
        self._topic = topic

    def iteration(self, record: Iteration) -> bool:
        if not self._in_table:
            self._output.line()
            self._output.line(_HEADER, "dim")
        self._in_table, self._topic = True, ""
        self._output.line(_row(record))
        self.stopped_the_solve = self._stop_if_unread and self._output.reader_left
        return self.stopped_the_solve


def _row(record: Iteration) -> str:
    return _ROW.format(
        record.iteration,
        f"{record.primal_objective:.8e}",
        f"{record.dual_objective:.8e}",
        f"{record.primal_residual:.1e}",
        f"{record.dual_residual:.1e}",
        f"{record.gap:.1e}",
        f"{record.primal_step:.2f} {record.dual_step:.2f}",
        f"{record.seconds:.{2 if record.seconds < 99 else 0}f}s",
    )
