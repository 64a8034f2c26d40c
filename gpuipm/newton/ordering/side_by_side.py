"""Runs orderings at the same time, so that all of them stop when the caller is interrupted."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

from gpuipm.devices import host
from gpuipm.support.clock import Clock

T = TypeVar("T")


def side_by_side(tasks: Sequence[Callable[[Clock, int], T]], clock: Clock, threads: int) -> list[T]:
    """Call each task with a clock to check and its share of the threads. No thread outlives the call."""
    if len(tasks) < 2 or threads == 1 or not host.has_room_for_threads(len(tasks)):
        return [task(clock, threads) for task in tasks]
    share = max(threads // len(tasks), 1)
    side_clock = Clock(clock.limit - clock.elapsed())
    with ExitStack() as pools:
        try:
            others = [
                _started(partial(task, side_clock, share), pools) if k < threads else None
                for k, task in enumerate(tasks[1:], 1)
            ]
            pairs = zip(tasks, [None, *others], strict=True)
            return [task(clock, share) if other is None else other.result() for task, other in pairs]
        finally:
            side_clock.limit = 0.0  # This lets Ctrl-C on this thread stop the others too.


def _started(task: Callable[[], T], pools: ExitStack) -> Future[T] | None:
    """Start the task on a thread of its own. Return None if the system allows no more threads."""
    try:
        return pools.enter_context(ThreadPoolExecutor(1)).submit(task)
    except RuntimeError:
        return None
