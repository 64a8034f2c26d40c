"""Holds back Ctrl-C and SIGTERM while the `gpuipm` command imports the package, until it can answer them.

The package imports this first. In any other program it does nothing.
"""

import os
import signal
import sys

STOP_SIGNALS = signal.SIGINT, signal.SIGTERM


def _is_command() -> bool:
    words = getattr(sys, "argv", None) or [""]
    if words[0] == "-m":  # Python is looking for a module, whose name comes just before its arguments.
        return sys.orig_argv[-len(words)] in ("gpuipm", "-mgpuipm")
    script = getattr(sys.modules.get("__main__"), "__file__", None) or ""
    return os.path.basename(script) == "gpuipm"


def _hold() -> set[signal.Signals]:
    if not (hasattr(signal, "pthread_sigmask") and _is_command()):
        return set()
    return {*STOP_SIGNALS} - signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)


_held = _hold()


def release() -> None:
    """Let the signals through. One that came in the meantime is delivered now."""
    if held := [_held.pop() for _ in range(len(_held))]:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, held)
