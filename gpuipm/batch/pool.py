"""Runs a function over many items, so that one item's failure does not affect the others.

Each runner yields (index, outcome) as items finish. An outcome is the function's value, or the exception
that it raised or that ended its process. After Ctrl-C, a runner on this machine yields what the interrupted
tasks return, and then raises KeyboardInterrupt.
"""

import multiprocessing
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from gpuipm.batch.workers import STOP_SECONDS, StopLine, run_task, start_worker
from gpuipm.devices import host
from gpuipm.errors import warn

Task = Callable[[Any], Any]
Outcomes = Generator[tuple[int, Any], None, None]

DIED = "its process died; the usual cause is a lack of memory"
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_QUEUED_PER_WORKER = 3  # enough that a worker does not wait while the caller is busy with an item
_IDLE_SECONDS = 60  # workers stay this long for the next batch
_POOL_THREADS = 2  # that loky starts in the caller

_stop_lines: dict[int, StopLine] = {}  # of the workers that are kept, by their parent, since a fork has none


def on_executor(task: Task, items: Sequence[Any], executor: Executor) -> Outcomes:
    futures: dict[Future[Any], int] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    waiting, repeated = deque(range(len(items))), set[int]()
    try:
        while waiting or futures:
            while waiting:
                index = waiting.popleft()
                try:
                    future = executor.submit(task, items[index])
                except Exception as error:  # noqa: BLE001 - a rejected item must not lose those already accepted
                    yield index, error
                else:
                    futures[future] = index
                    future.add_done_callback(finished.put)
            if futures:
                future = finished.get()
                index, outcome = futures.pop(future), _attempt(Future.result, future)
                # Dask's executor can turn a result into a TypeError if its worker dies during the fetch.
                if type(outcome) is TypeError and index not in repeated:
                    repeated.add(index)
                    waiting.append(index)
                else:
                    yield index, outcome
    finally:
        for future in futures:
            future.cancel()


def on_cores(task: Task, items: Sequence[Any], processes: int, caller_helps: bool) -> Outcomes:
    """Run the task on each item in `processes` processes.

    With `caller_helps`, this process is one of them. That hides the start-up time of the workers, but a crash
    in the task then ends the caller.
    """
    processes, waiting, suspects = min(processes, len(items)), deque(range(len(items))), deque[int]()
    try:
        while (waiting or suspects) and processes > 1 and may_have_workers():
            if not suspects:
                workers = processes - caller_helps
                suspects.extend((yield from _until_broken(task, items, waiting, workers, caller_helps)))
                continue
            # A dead worker breaks the pool. An item counts as the cause only if it also kills one when alone.
            if (yield from _until_broken(task, items, deque([suspects[0]]), 1, caller_helps=False)):
                yield suspects[0], ChildProcessError(DIED)
            suspects.popleft()
    except _NoWorkers as refusal:
        warn(f"solving one model at a time, as worker processes cannot start: {refusal.__cause__}")
    for index in suspects:  # One of them may end this process too.
        yield index, ChildProcessError(DIED)
    for index in waiting:
        yield from _here(task, index, items[index])


def may_have_workers() -> bool:
    """A daemon may not have children."""
    return not multiprocessing.current_process().daemon and host.has_room_for_threads(_POOL_THREADS)


def received(future: Future[Any]) -> Any:
    """Return a worker's outcome, and issue its warnings again in this process."""
    error = future.exception()
    if isinstance(error, BrokenExecutor | KeyboardInterrupt):
        raise error
    outcome, messages = future.result() if error is None else (error, ())
    for message in messages:
        warnings.warn(message, stacklevel=1)
    return outcome


def last_outcomes(running: dict[Future[Any], int], stop_line: StopLine) -> Outcomes:
    """Interrupt the workers, and yield what their tasks return in time."""
    stop_line.stop_workers()
    for future in wait(running, STOP_SECONDS).done:
        if future.exception() is None:
            yield running[future], received(future)


class _NoWorkers(Exception):
    """The system allows no more processes or threads."""


def _until_broken(
    task: Task, items: Sequence[Any], waiting: deque[int], workers: int, caller_helps: bool
) -> Generator[tuple[int, Any], None, list[int]]:
    """Run the items in `waiting`. If a worker dies, stop and return the items that were in progress."""
    running: dict[Future[Any], int] = {}
    pool, started, stop_line = _worker_pool(workers)
    try:
        while waiting or running:
            while waiting and (started.done() or not caller_helps):
                # Near the end, a queue behind one worker would leave the others idle.
                if len(running) >= max(workers, min(_QUEUED_PER_WORKER * workers, len(waiting))):
                    break
                future = pool.submit(run_task, task, items[waiting[0]])
                running[future] = waiting.popleft()
            if caller_helps and waiting:
                index = waiting.popleft()
                yield from _here(task, index, items[index])
            else:
                wait(running, return_when=FIRST_COMPLETED)
            for future in [future for future in running if future.done()]:
                outcome = received(future)
                yield running.pop(future), outcome
    except BrokenExecutor:
        # With no item in progress, the next item is tried alone, so that every round makes progress.
        return list(running.values()) or [waiting.popleft()]
    except KeyboardInterrupt:
        if running:
            yield from last_outcomes(running, stop_line)
        raise
    finally:
        if running:
            pool.shutdown(kill_workers=True)
    return []


def _worker_pool(workers: int) -> tuple[Any, Future[Any], StopLine]:
    """Return a pool of loky's processes, which are safe after CUDA and do not run the main script again.

    The future is done once a worker has started.
    """
    from loky import get_reusable_executor

    # The pool is kept from one call to the next only while these and its stop line are the same.
    settings = {name: value for name, value in os.environ.items() if name.startswith(("GPUIPM_", "CUDA_"))}
    stop_line = _stop_lines.get(os.getpid())
    if stop_line is None or stop_line.is_used:
        stop_line = _stop_lines[os.getpid()] = StopLine()
    try:
        with warnings.catch_warnings():
            # A short batch can end before its workers have started, which loky counts as a running job.
            warnings.filterwarnings("ignore", "Trying to resize an executor")
            pool = get_reusable_executor(
                workers,
                timeout=_IDLE_SECONDS,
                initializer=start_worker,
                initargs=stop_line.worker_arguments,
                env=settings | ONE_THREAD,
            )
        return pool, pool.submit(os.getpid), stop_line
    except BrokenExecutor:  # A kept worker has just died.
        return _worker_pool(workers)
    except (RuntimeError, OSError) as error:
        stop_line.stop_workers()
        raise _NoWorkers from error


def _attempt(task: Task, item: Any) -> Any:
    try:
        return task(item)
    except Exception as error:  # noqa: BLE001 - it becomes this item's outcome
        return error


def _here(task: Task, index: int, item: Any) -> Outcomes:
    """A solve catches Ctrl-C and returns. It is raised again here, so that the batch ends too."""
    with _noting_ctrl_c() as interrupted:
        outcome = _attempt(task, item)
    yield index, outcome
    if interrupted.is_set():
        raise KeyboardInterrupt


@contextmanager
def _noting_ctrl_c() -> Iterator[threading.Event]:
    previous, interrupted = signal.getsignal(signal.SIGINT), threading.Event()
    is_usual = previous in (signal.default_int_handler, signal.SIG_IGN)
    if not is_usual or threading.current_thread() != threading.main_thread():
        yield interrupted
        return

    def interrupt(_number: int, frame: object) -> None:
        """A background job ignores the signal itself. On SIGTERM the command calls this with no frame."""
        if previous != signal.SIG_IGN or frame is None:
            interrupted.set()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)
