"""What a solve says as it runs: to the logger "gpuipm" always, and to standard output if verbose."""

import logging

from gpuipm.result import Iteration

HEADER = (
    "iter    primal objective      dual objective  primal res  dual res      gap       mu     steps      time"
)

_logger = logging.getLogger("gpuipm")


class Log:
    """Notes are logged at INFO, and iterations at DEBUG."""

    def __init__(self, verbose: bool) -> None:
        self._verbose, self._in_table = verbose, False

    def note(self, text: str) -> None:
        self._in_table = False
        self._write(logging.INFO, text)

    def iteration(self, record: Iteration) -> None:
        if self._verbose or _logger.isEnabledFor(logging.DEBUG):
            if not self._in_table:
                self._in_table = True
                self._write(logging.DEBUG, HEADER)
            self._write(logging.DEBUG, iteration_line(record))

    def _write(self, level: int, text: str) -> None:
        _logger.log(level, text)
        if self._verbose:
            print(text, flush=True)


def iteration_line(record: Iteration) -> str:
    return (
        f"{record.iteration:4d} {record.primal_objective:19.10e} {record.dual_objective:19.10e}"
        f" {record.primal_residual:11.1e} {record.dual_residual:9.1e} {record.gap:8.1e} {record.mu:8.1e}"
        f" {record.primal_step:4.2f} {record.dual_step:4.2f} {record.seconds:8.2f}s"
    )
