"""Prepares the `gpuipm` command's process for loading NumPy and SciPy. In any other program it does nothing.

The package imports this first. Ctrl-C and SIGTERM are then held back until the command can answer them.
"""

import os
import signal
import sys

STOP_SIGNALS = signal.SIGINT, signal.SIGTERM
LEAST_MAPPED, LEAST_DATA = 240, 128  # in MiB: a little more than the imports take


def _is_command() -> bool:
    words = getattr(sys, "argv", None) or [""]
    if words[0] == "-m":  # Python is looking for a module, whose name comes just before its arguments.
        return sys.orig_argv[-len(words)] in ("gpuipm", "-mgpuipm")
    script = getattr(sys.modules.get("__main__"), "__file__", None) or ""
    return os.path.basename(script) == "gpuipm"


def _require_room() -> None:
    """OpenBLAS spins for ever if its buffers do not fit while it loads."""
    import resource

    for limit, flag, least in (
        (resource.RLIMIT_AS, "-v", LEAST_MAPPED),
        (resource.RLIMIT_DATA, "-d", LEAST_DATA),
    ):
        if 0 <= (mib := resource.getrlimit(limit)[0] // 2**20) < least:
            sys.exit(f"gpuipm: error: ulimit {flag} allows {mib} MiB of memory, and starting needs {least}")


def _prepare() -> set[signal.Signals]:
    """Return the signals that are now held."""
    if not (hasattr(signal, "pthread_sigmask") and _is_command()):
        return set()
    _require_room()
    # A solve gives BLAS one thread anyway, and each further one would map 80 MiB.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return {*STOP_SIGNALS} - signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)


_held = _prepare()


def release_signals() -> None:
    """Let the signals through. One that came in the meantime is delivered now."""
    if held := [_held.pop() for _ in range(len(_held))]:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, held)
