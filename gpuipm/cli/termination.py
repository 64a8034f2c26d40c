"""Makes SIGTERM, which Slurm and Kubernetes send to end a job, stop a command as Ctrl-C does."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Termination:
    """Only the first SIGTERM counts. A job often gets two, and the second must not cut its saving short."""

    def __init__(self) -> None:
        self.has_stopped = False  # whether it has interrupted anything
        self._has_come, self._may_stop = False, False

    @contextmanager
    def handled(self) -> Iterator[None]:
        """Take over the signal, unless a program that runs the command has its own use for it."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
            yield
            return
        signal.signal(signal.SIGTERM, self._receive)
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def allow(self) -> None:
        """Let the signal interrupt from now on. If it has come already, it does so now."""
        self._may_stop = True
        if self._has_come:
            self._stop()

    def defer(self) -> None:
        """Keep the signal waiting from now on, so that a result that has been found is written."""
        self._may_stop = False

    def _receive(self, *_signal: object) -> None:
        is_first, self._has_come = not self._has_come, True
        if is_first and self._may_stop:
            self._stop()

    def _stop(self) -> None:
        """Ctrl-C's own handler raises, so that a batch that is watching for it ends too."""
        self.has_stopped = True
        if callable(ctrl_c := signal.getsignal(signal.SIGINT)):
            ctrl_c(signal.SIGINT, None)
        raise KeyboardInterrupt
