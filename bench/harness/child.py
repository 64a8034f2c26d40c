"""Runs a function in a fresh process, so that a crash, a hang or a used heap touches no other run."""

import multiprocessing
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

START_UP_SECONDS = 300


class ChildFailed(Exception):
    """The child crashed or raised an error."""


class ChildTimedOut(ChildFailed):
    """The child was still at work when its time was up."""


def in_child(function: Callable[..., Any], *arguments: Any, seconds: float) -> Any:
    """Returns function(start_clock, *arguments). The seconds count from when it calls start_clock()."""
    context = multiprocessing.get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(outbox, function, arguments), daemon=True)
    process.start()
    outbox.close()
    try:
        kind, value = _receive(inbox, START_UP_SECONDS)
        if kind == "started":
            kind, value = _receive(inbox, seconds)
    except EOFError:
        process.join()
        raise ChildFailed(f"the process ended with code {process.exitcode}") from None
    finally:
        process.kill()
        process.join()
        inbox.close()
    if kind == "error":
        raise ChildFailed(value)
    return value


def _receive(inbox: Connection, seconds: float) -> tuple[str, Any]:
    if not inbox.poll(seconds):
        raise ChildTimedOut(f"stopped after {seconds:g} s")
    return inbox.recv()


def _serve(outbox: Connection, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    try:
        outbox.send(("value", function(lambda: outbox.send(("started", None)), *arguments)))
    except Exception as error:  # noqa: BLE001 - the parent reports it as this run's outcome
        outbox.send(("error", f"{type(error).__name__}: {error}"))
