"""What runs in a batch's worker process: it stops when its parent asks, and ends when its parent does.

Its task is interrupted as by Ctrl-C, so that a solve saves its checkpoint and returns its best point.
"""

import _thread
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

STOP_SECONDS = 5.0  # that a task gets to return, once it has been interrupted
_ORPHAN_SECONDS = 1.0  # the same, if the parent has died
_LOOK_SECONDS = 0.05


class StopLine:
    """A pipe from a parent to its workers. None of them reads it, so all of them see a message."""

    def __init__(self) -> None:
        reader, self._writer = multiprocessing.Pipe(duplex=False)
        self.worker_arguments = os.getpid(), reader
        self.is_used = False

    def stop_workers(self) -> None:
        self.is_used = True
        self._writer.send_bytes(b"")


class _Worker:
    is_busy = False  # with a task that has not been interrupted yet
    is_in_task = False
    is_stopped = False


def start_worker(parent: int, stop_line: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal sends it to the parent too.
    signal.signal(signal.SIGTERM, _interrupt_task)
    with suppress(RuntimeError):  # With no thread to watch, the worker still ends once it has been idle.
        threading.Thread(target=_watch, args=(parent, stop_line), daemon=True).start()


def run_task(task: Callable[[Any], Any], item: Any) -> tuple[Any, list[Warning | str]]:
    """Return the task's value and its warnings."""
    try:
        _Worker.is_busy = _Worker.is_in_task = True
        if _Worker.is_stopped:
            raise KeyboardInterrupt
        with warnings.catch_warnings(record=True) as caught:
            return task(item), [warning.message for warning in caught]
    finally:
        _Worker.is_busy = _Worker.is_in_task = False


def _interrupt_task(*_signal: object) -> None:
    """Slurm signals every process of a job. An idle worker stays, as its death would end the busy ones."""
    if _Worker.is_busy:
        _Worker.is_busy = False  # A second signal must not cut the saving short.
        raise KeyboardInterrupt


def _watch(parent: int, stop_line: Any) -> None:
    """The pipe also closes when the parent dies, unless a fork of the parent keeps it open."""
    while os.getppid() == parent and not stop_line.poll(4 * _LOOK_SECONDS):
        pass
    _Worker.is_stopped, stopped = True, time.monotonic()
    _thread.interrupt_main(signal.SIGTERM)
    while os.getppid() == parent and time.monotonic() < stopped + 2 * STOP_SECONDS:
        time.sleep(_LOOK_SECONDS)
    orphaned = time.monotonic()
    while _Worker.is_in_task and time.monotonic() < orphaned + _ORPHAN_SECONDS:
        time.sleep(_LOOK_SECONDS)
    os._exit(1)
