"""The time limit of one solve, and the seconds spent in each of its phases."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

# Inside `exact_phases`: the functions that wait for the devices that are open.
_device_waits: ContextVar[list[Callable[[], None]] | None] = ContextVar("device_waits", default=None)


class OutOfTime(Exception):
    """The time limit has passed. The solver catches this, so it never reaches the user."""


@contextmanager
def exact_phases() -> Iterator[None]:
    """Make the solves in this block wait for their GPU whenever the phase changes.

    A GPU works behind the host, so its time is otherwise charged to the phase that next waits for it.
    """
    token = _device_waits.set([])
    try:
        yield
    finally:
        _device_waits.reset(token)


@contextmanager
def timing_device(wait: Callable[[], None]) -> Iterator[None]:
    """Give `exact_phases` a device to wait for, for the length of the block."""
    waits = _device_waits.get()
    waits = [] if waits is None else waits
    waits.append(wait)
    try:
        yield
    finally:
        waits.remove(wait)


class Clock:
    def __init__(self, limit: float = math.inf) -> None:
        self.restart(limit)

    def restart(self, limit: float) -> None:
        self.limit = limit
        self.seconds: dict[str, float] = {}
        self._start = self._last_switch = time.perf_counter()
        self._phases = ["other"]

    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def check(self) -> None:
        """Raise OutOfTime once the limit has passed. Kernels take this method and call it as they run."""
        if self.elapsed() >= self.limit:
            raise OutOfTime

    def phase(self, name: str) -> Self:
        """Return a context manager that adds the time inside it to `name`, except for nested phases."""
        self._entering = name
        return self

    def __enter__(self) -> None:
        self._charge()
        self._phases.append(self._entering)

    def __exit__(self, *_: object) -> None:
        self._charge()
        self._phases.pop()

    def totals(self) -> dict[str, float]:
        """Return the seconds spent in each phase so far."""
        self._charge()
        return dict(self.seconds)

    def _charge(self) -> None:
        for wait in _device_waits.get() or ():
            wait()
        now, current = time.perf_counter(), self._phases[-1]
        self.seconds[current] = self.seconds.get(current, 0.0) + now - self._last_switch
        self._last_switch = now
