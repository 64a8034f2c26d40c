"""The log of a solve. It always goes to the logger "gpuipm", and to standard output if verbose."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TextIO

HEADER = (
    "iter    primal objective      dual objective  primal res  dual res      gap       mu     steps      time"
)
LINE = (
    "{iteration:4d} {primal_objective:19.10e} {dual_objective:19.10e} {primal_residual:11.1e}"
    " {dual_residual:9.1e} {gap:8.1e} {mu:8.1e} {primal_step:4.2f} {dual_step:4.2f} {seconds:8.2f}s"
)

_logger = logging.getLogger("gpuipm")
_copies: ContextVar[tuple[TextIO, ...]] = ContextVar("copies", default=())


@contextmanager
def copied_to(*streams: TextIO) -> Iterator[None]:
    """Also write to these streams the whole log of each solve that this thread runs in the block."""
    token = _copies.set((*_copies.get(), *streams))
    try:
        yield
    finally:
        _copies.reset(token)


class Log:
    """The log of one solve. Notes are logged at INFO, and iterations at DEBUG."""

    def __init__(self, verbose: bool) -> None:
        self._verbose, self._in_table = verbose, False

    def note(self, text: str) -> None:
        self._in_table = False
        self._write(logging.INFO, text)

    def result(self, message: str) -> None:
        """Note the result's message. Its record is marked, for a handler that shows the result itself."""
        self._in_table = False
        self._write(logging.INFO, message, is_result=True)

    def iteration(self, record: Mapping[str, Any]) -> None:
        if self._verbose or _copies.get() or _logger.isEnabledFor(logging.DEBUG):
            if not self._in_table:
                self._in_table = True
                self._write(logging.DEBUG, HEADER)
            self._write(logging.DEBUG, LINE.format_map(record))

    def _write(self, level: int, text: str, is_result: bool = False) -> None:
        _logger.log(level, text, extra={"is_result": is_result})
        if self._verbose:
            print(text, flush=True)
        for stream in _copies.get():
            print(text, file=stream, flush=True)
