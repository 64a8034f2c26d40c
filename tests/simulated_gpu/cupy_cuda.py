"""Stands in for `cupy.cuda`."""

import contextlib
import itertools
import types

from tests.simulated_gpu import arrays as _arrays
from tests.simulated_gpu import machine as _machine


def _current():
    return _machine.Machine.current


_CUDARuntimeError = _machine.CUDARuntimeError
_stream_numbers = itertools.count(16)


def _device_count():
    if _current().gpus == 0:
        raise _CUDARuntimeError(100)
    return _current().gpus


def _memory_info():
    if status := _current().failing_calls.get("cudaMemGetInfo"):
        raise _CUDARuntimeError(status)
    _current().open_context()
    return _current().memory - _current().used_on[_current().gpu], _current().memory


def _properties(device):
    machine = _current()
    major, minor = divmod(int(machine.capability), 10)
    return {"name": machine.card.encode(), "totalGlobalMem": machine.memory, "major": major, "minor": minor}


runtime = types.SimpleNamespace(
    cudaDevAttrClockRate=13,
    cudaDevAttrMultiProcessorCount=16,
    cudaDevAttrComputeMode=20,
    cudaDevAttrMemoryClockRate=36,
    cudaDevAttrGlobalMemoryBusWidth=37,
    cudaDevAttrSingleToDoublePrecisionPerfRatio=87,
    deviceGetAttribute=lambda attrib, device: _current().attributes[attrib],  # These two make no context.
    getDeviceProperties=_properties,
    CUDARuntimeError=_CUDARuntimeError,
    driverGetVersion=lambda: _current().driver_version,
    runtimeGetVersion=lambda: 13000,
    getDevice=lambda: _current().gpu,
    setDevice=lambda device: _current().select(device),
    getDeviceCount=_device_count,
    memGetInfo=_memory_info,
)
driver = types.SimpleNamespace(ctxGetCurrent=lambda: (1 + _current().gpu) * _current().thread.has_context)
nvrtc = types.SimpleNamespace(getVersion=lambda: (13, 0))


class Device:
    id = property(lambda self: self._id)
    compute_capability = property(lambda self: _current().capability)
    pci_bus_id = property(lambda self: f"0000:{self._id:02}:00.0")

    def __init__(self, device=None):
        self._id = _current().gpu if device is None else device

    def __enter__(self):
        self._previous = _current().gpu
        if self._id != self._previous:
            _current().select(self._id)
        return self

    def __exit__(self, *args):
        _current().select(self._previous)

    def use(self):
        _current().select(self._id)


class Graph:
    _recorded, _gpu = (), None

    def launch(self):
        machine = _current()
        machine.refuse_in_capture("the launch of a graph")
        assert machine.gpu == self._gpu, "the graph belongs to another GPU"
        assert all(alive() for _, used in self._recorded for alive in used), "the graph uses freed memory"
        machine.graph_launches += 1
        machine.launch(lambda: [work() for work, _ in self._recorded])


class Stream:
    def __init__(self, *, non_blocking=False):
        _current().open_context()
        self.ptr = next(_stream_numbers)

    def __enter__(self):
        _current().thread.entered.append(self.ptr)
        return self.use()

    def __exit__(self, *args):
        """As in CuPy, the stream of the enclosing `with` returns, whatever `use` has chosen since."""
        entered = _current().thread.entered
        entered.pop()
        _current().streams[_current().gpu] = entered[-1]

    def use(self):
        _current().streams[_current().gpu] = self.ptr
        return self

    def synchronize(self):
        _arrays.wait()

    def begin_capture(self):
        if self.ptr == 0:
            raise RuntimeError("cannot capture on the default (legacy) stream")
        _current().captures[self.ptr] = []

    def end_capture(self):
        graph = Graph()
        graph._recorded, graph._gpu = _current().captures.pop(self.ptr), _current().gpu
        return graph


def get_current_stream():
    stream = Stream.__new__(Stream)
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
