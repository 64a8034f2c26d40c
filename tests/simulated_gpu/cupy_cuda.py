"""Stands in for `cupy.cuda`."""

import contextlib
import types

from tests.simulated_gpu import arrays as _arrays
from tests.simulated_gpu import machine as _machine


def _current():
    return _machine.Machine.current


class _CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


def _device_count():
    if _current().gpus == 0:
        raise _CUDARuntimeError(100)
    return _current().gpus


def _memory_info():
    if status := _current().failing_calls.get("cudaMemGetInfo"):
        raise _CUDARuntimeError(status)
    return _current().memory - _current().used, _current().memory


runtime = types.SimpleNamespace(
    CUDARuntimeError=_CUDARuntimeError,
    driverGetVersion=lambda: _current().driver_version,
    runtimeGetVersion=lambda: 13000,
    getDevice=lambda: _current().gpu,
    getDeviceCount=_device_count,
    memGetInfo=_memory_info,
)
nvrtc = types.SimpleNamespace(getVersion=lambda: (13, 0))


class Device:
    id = property(lambda self: self._id)
    compute_capability = property(lambda self: _current().capability)
    pci_bus_id = property(lambda self: f"0000:{self._id:02}:00.0")

    def __init__(self, device=None):
        self._id = _current().gpu if device is None else device

    def __enter__(self):
        if not 0 <= self._id < _current().gpus:
            raise _CUDARuntimeError(101)
        self._previous, _current().gpu = _current().gpu, self._id
        return self

    def __exit__(self, *args):
        _current().gpu = self._previous


class Stream:
    def __init__(self, *, non_blocking=False):
        self.ptr = id(self)

    def __enter__(self):
        self._previous, _current().streams[_current().gpu] = _current().stream, self.ptr
        return self

    def __exit__(self, *args):
        _current().streams[_current().gpu] = self._previous

    def synchronize(self):
        _arrays.wait()


def get_current_stream():
    stream = Stream()
    stream.ptr = _current().stream
    return stream


class MemoryPool:
    """Holds nothing: a simulated array gives its memory back as soon as it dies."""

    def malloc(self, size):
        return _machine.Allocation(_current(), size)

    def free_all_blocks(self):
        _current().calls["free_all_blocks"] += 1


@contextlib.contextmanager
def using_allocator(allocator=None):
    _current().allocators.append(allocator)
    try:
        yield
    finally:
        _current().allocators.pop()
