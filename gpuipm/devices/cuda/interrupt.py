"""Lets the time limit and Ctrl-C stop a long library call that watches a flag."""

import ctypes
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress

from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.support.clock import Clock

POLL_SECONDS = 0.02


def run_interruptibly(call: Callable[[], None], flag: ctypes.c_int, gpu: Gpu, clock: Clock) -> None:
    """Make the call on another thread, since Python handles Ctrl-C only between its own instructions.

    If this thread is stopped, it sets `flag` and waits for the call to end. No thread outlives the call.
    """
    cuda = gpu.xp.cuda
    device, stream = cuda.Device(), cuda.get_current_stream()

    def work() -> None:
        device.use()
        with stream:
            call()
            stream.synchronize()  # The default stream may be a thread's own.

    flag.value = 0
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work)
        except RuntimeError:  # The system allows no more threads, so the call runs to its end.
            call()
            return
        try:
            while not wait([future], POLL_SECONDS).done:
                clock.check()
        finally:
            flag.value = not future.done()
            _outlast(future)
            flag.value = 0
    future.result()


def _outlast(future: Future[None]) -> None:
    """Wait even through another Ctrl-C, as the call uses memory that is about to be freed."""
    while not future.done():
        with suppress(KeyboardInterrupt):
            wait([future])
