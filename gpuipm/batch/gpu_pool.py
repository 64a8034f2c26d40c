"""A worker process for each of several GPUs. They take items from one queue, one item at a time."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from gpuipm.batch import pool
from gpuipm.batch.workers import STOP_SECONDS, StopLine, run_task, start_worker
from gpuipm.errors import DeviceError, warn

_LOOK_SECONDS = 0.05
_TRIES = 2  # of an item whose worker dies


class GpuPool:
    """A thread of the caller feeds each worker, so the GPUs stay busy while the caller does other work."""

    def __init__(self, task: pool.Task, items: dict[int, Any], gpus: Sequence[str]) -> None:
        """Start on the items in their order. The task runs with its worker's GPU as CuPy's current one."""
        self.unfinished = set(items)
        self._task, self._items, self._waiting = task, items, deque(items)
        self._finished: SimpleQueue[tuple[int, Future[Any]]] = SimpleQueue()
        self._complaints: deque[str] = deque()
        self._stop_line, self._closing = StopLine(), threading.Event()
        self._feeders: list[threading.Thread] = []
        for gpu in gpus:
            feeder = threading.Thread(target=self._feed, args=(gpu,), daemon=True)
            with suppress(RuntimeError):  # The other GPUs, or else the caller, take its share.
                feeder.start()
                self._feeders.append(feeder)

    def outcomes(self, *, block: bool) -> pool.Outcomes:
        """Yield those that are ready. With `block`, wait for the rest, unless no GPU is left to run them."""
        while self.unfinished:
            more_may_come = block and any(feeder.is_alive() for feeder in self._feeders)
            try:
                index, future = self._finished.get(more_may_come, _LOOK_SECONDS)
            except Empty:
                if more_may_come:
                    continue
                break
            self.unfinished.remove(index)
            yield index, ChildProcessError(pool.DIED) if _has_died(future) else pool.received(future)
        while self._complaints:
            warn(self._complaints.popleft())

    def last_outcomes(self) -> pool.Outcomes:
        """Interrupt the workers, and yield what their tasks return in time."""
        self._stop_line.stop_workers()
        deadline = time.monotonic() + STOP_SECONDS
        for feeder in self._feeders:
            feeder.join(max(deadline - time.monotonic(), 0.0))
        while not self._finished.empty():
            index, future = self._finished.get()
            if future.exception() is None:
                yield index, pool.received(future)

    def close(self) -> None:
        """End the workers, which frees their GPUs."""
        self._closing.set()
        for feeder in self._feeders:
            feeder.join()

    def _feed(self, gpu: str) -> None:
        worker = _Worker(gpu, self._stop_line, self._closing)
        try:
            while (index := self._next()) is not None:
                try:
                    self._finished.put((index, worker.run(self._task, self._items[index])))
                except (
                    RuntimeError,
                    OSError,
                    MemoryError,
                ) as error:  # The GPU is busy, or no process starts.
                    self._complaints.append(f"{gpu} is left out of the batch: {error}")
                    self._waiting.appendleft(index)
                    return
        except _Closed:
            return
        finally:
            worker.close()

    def _next(self) -> int | None:
        """Wait for an item, since another GPU may give one back."""
        while not (self._closing.is_set() or self._stop_line.is_used):
            with suppress(IndexError):
                return self._waiting.popleft()
            self._closing.wait(_LOOK_SECONDS)
        return None


class _Closed(Exception):
    """The pool was closed while a task ran."""


class _Worker:
    def __init__(self, gpu: str, stop_line: StopLine, closing: threading.Event) -> None:
        self._gpu, self._stop_line, self._closing = gpu, stop_line, closing
        self._process: Any = None

    def run(self, task: pool.Task, item: Any) -> Future[Any]:
        """Return the task's future, once it is done. Raise DeviceError if the GPU cannot be used."""
        for _ in range(_TRIES):
            if self._process is None:
                self._start()
            future = self._call(run_task, task, item)
            if not _has_died(future):
                break
            self.close()
        return future

    def close(self) -> None:
        if self._process is not None:
            self._process.shutdown(kill_workers=True)
        self._process = None

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        arguments = self._stop_line.worker_arguments
        self._process = ProcessPoolExecutor(
            1, initializer=start_worker, initargs=arguments, env=pool.ONE_THREAD
        )
        if (error := self._call(_take_gpu, self._gpu).exception()) is not None:
            raise DeviceError(str(error))

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future = self._process.submit(function, *arguments)
        except BrokenExecutor as error:
            future.set_exception(error)
        while not wait([future], _LOOK_SECONDS).done:
            if self._closing.is_set():
                raise _Closed
        return future


def _take_gpu(name: str) -> None:
    from gpuipm.devices.cuda import probe
    from gpuipm.devices.cuda.gpu import own_errors

    cupy = probe.import_cupy()
    with own_errors(name):
        cupy.cuda.runtime.setDevice(probe.find_gpu(cupy, name))


def _has_died(future: Future[Any]) -> bool:
    return isinstance(future.exception(), BrokenExecutor)
