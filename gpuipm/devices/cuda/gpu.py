"""One GPU for the length of a solve: its memory, its stream, and checked launches of kernels and passes."""

import numbers
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from gpuipm.devices.cuda import ahead, limits, probe, sources
from gpuipm.devices.cuda.sources import BLOCK, Parameter
from gpuipm.devices.cuda.totals import MOST_SWEEP_BLOCKS, Totals
from gpuipm.errors import DeviceError, InsufficientMemoryError
from gpuipm.support.arrays import DeviceArray, Floats, Indices
from gpuipm.support.clock import timing_device

# For each C++ type: its dtype, what is accepted for it, and the classes that CuPy passes as that type.
_SCALARS: dict[str, tuple[Any, Any, tuple[type, ...]]] = {
    "Index": (np.int64, numbers.Integral, (int, np.int64)),
    "int": (np.int32, numbers.Integral, (np.int32,)),
    "double": (np.float64, numbers.Real, (float, np.float64)),
}
_ELEMENTS = {
    f"{qualifier}{name}*": np.dtype(dtype)
    for name, (dtype, *_) in _SCALARS.items()
    for qualifier in ("", "const ")
}
_ONE_BLOCK = (BLOCK,)
_OUT_OF_MEMORY = 2  # the status in both the runtime's errors and the driver's


class Gpu:
    """An open GPU, with its own CuPy memory pool.

    Until `suspend` or `close`, it is the thread's current GPU and CuPy allocates from that pool. All work
    goes to the stream that was current on the GPU when it was opened.
    """

    def __init__(self, name: str) -> None:
        self.xp = cupy = probe.import_cupy()
        number = probe.find_gpu(cupy, name)
        self.name = f"cuda:{number}"
        # A library that CuPy cannot load, such as NVRTC, is reported with Python's own errors.
        with ExitStack() as stack, own_errors(self.name, also=(RuntimeError, OSError, ImportError)):
            with using_gpu(cupy, number):
                self._stream, self._pool = cupy.cuda.get_current_stream(), cupy.cuda.MemoryPool()
            self.stream: int = self._stream.ptr
            self._number, self._settings = number, ExitStack()
            self._signatures: dict[tuple[Any, ...], tuple[Any, list[tuple[int, Any]]]] = {}
            self._counts = {name: it.sums + it.maxima for name, it in sources.program().passes.items()}
            self._recorded: list[tuple[Any, ...]] | None = None
            stack.callback(self.suspend)
            self.resume()
            stack.callback(self._release_pools)
            self.free_bytes()  # a GPU that is full is refused here
            self._kernels = self._compile(sources.program())
            self.cleanup = stack.pop_all()

    def suspend(self) -> None:
        self._settings.close()

    def resume(self) -> None:
        self.suspend()
        cuda, enter = self.xp.cuda, self._settings.enter_context
        enter(using_gpu(self.xp, self._number))
        enter(_using_stream(self.xp, self._stream))
        enter(cuda.using_allocator(self._pool.malloc))
        enter(timing_device(self._stream.synchronize))

    def close(self) -> None:
        vars(self).pop("totals", None)
        self.cleanup.close()

    @cached_property
    def totals(self) -> Totals:
        return Totals(self.xp)

    def upload(self, host: np.ndarray) -> DeviceArray:
        return self.xp.asarray(host, order="C")

    def upload_indices(self, host: Indices) -> DeviceArray:
        limits.require_32_bits("an index array", int(np.max(host, initial=0)))
        return self.upload(host.astype(np.int32, copy=False))

    def download(self, array: DeviceArray) -> np.ndarray:
        return array.get()

    def fetch(self, *totals: DeviceArray) -> Floats:
        if len(totals) == 1:
            return self.download(totals[0])
        if all(vector.dtype == np.float64 for vector in totals):
            return self.totals.fetch(totals)
        return self.download(self.xp.concatenate(totals))

    def wait(self) -> None:
        self._stream.synchronize()

    def free_bytes(self) -> int:
        """Return the GPU's free memory, after releasing unused blocks of CuPy's pools.

        NVIDIA's libraries allocate outside those pools.
        """
        self._pool.free_all_blocks()
        self.xp.get_default_memory_pool().free_all_blocks()
        return int(self.xp.cuda.runtime.memGetInfo()[0])

    def require_room(self, what: str, needed: int) -> None:
        limits.require_room(what, needed, self.free_bytes(), self.name)

    def load(self, program: sources.Program) -> None:
        """Compile one more program, whose kernels can then be launched."""
        with own_errors(self.name, also=(RuntimeError, OSError)):
            self._kernels |= self._compile(program)

    def launch(self, name: str, threads: int, *arguments: Any) -> None:
        """Run the kernel `name` of kernels/cuda on at least `threads` threads, in whole blocks."""
        if threads > 0:
            self.launch_blocks(name, (int(threads) + BLOCK - 1) // BLOCK, arguments)

    def launch_blocks(self, name: str, blocks: int, arguments: tuple[Any, ...]) -> None:
        """Run a kernel. Its arguments are checked in the first launch that has arguments of these classes."""
        signature = name, *map(type, arguments)
        try:
            kernel, conversions = self._signatures[signature]
        except KeyError:
            kernel, conversions = self._signatures[signature] = self._check(name, arguments)
        if conversions:
            converted = list(arguments)
            for place, convert in conversions:
                converted[place] = convert(converted[place])
            arguments = tuple(converted)
        if self._recorded is not None:
            self._recorded.append(arguments)
        kernel((blocks,), _ONE_BLOCK, arguments)

    def sweep(self, name: str, size: int, *arguments: Any) -> DeviceArray:
        totals = self.new_totals(name)
        self._sweep(totals, name, size, arguments)
        return totals

    def sweep_into(self, totals: DeviceArray, name: str, size: int, *arguments: Any) -> None:
        if totals.size != self._counts[name]:
            raise ValueError(f"{name} has {self._counts[name]} totals, not {totals.size}")
        self._sweep(totals, name, size, arguments)

    def _sweep(self, totals: DeviceArray, name: str, size: int, arguments: tuple[Any, ...]) -> None:
        blocks = int(size) // BLOCK + 1 if size < BLOCK * MOST_SWEEP_BLOCKS else MOST_SWEEP_BLOCKS
        self.launch_blocks("pass_" + name, blocks, (size, *self.totals.scratch, totals, *arguments))

    def new_totals(self, name: str) -> DeviceArray:
        """Return room for the totals of this pass."""
        if not (count := self._counts[name]):
            return self.totals.none
        if self._recorded is not None:
            raise ValueError(f"{name} has totals, so it can be replayed only through sweep_into")
        return self.totals.new(count)

    def replay(self, steps: Callable[[], None]) -> Callable[[], None]:
        """Capture the launches of `steps` as a CUDA graph, and return the function that launches it."""
        _ = self.totals  # allocated now, since nothing may be while the steps are recorded
        # The default stream cannot be captured. The graph is launched on the solve's stream all the same.
        stream = self.xp.cuda.Stream(non_blocking=True)
        with _using_stream(self.xp, stream):
            stream.begin_capture()
            recorded = self._recorded = []
            try:
                steps()
            except BaseException:
                with suppress(self.xp.cuda.runtime.CUDARuntimeError):  # the first error is the one to report
                    stream.end_capture()
                raise
            finally:
                self._recorded = None
            return _Replay(stream.end_capture(), recorded)

    def _release_pools(self) -> None:
        # After a fault on the GPU every call fails, and the first error is the one to report.
        with suppress(self.xp.cuda.runtime.CUDARuntimeError):
            self._pool.free_all_blocks()
            self.xp.get_default_pinned_memory_pool().free_all_blocks()

    def _check(self, name: str, arguments: tuple[Any, ...]) -> tuple[Any, list[tuple[int, Any]]]:
        """Return the kernel, and the place and dtype of each number that must be converted for it."""
        kernel, parameters = self._kernels[name]
        if len(arguments) != len(parameters):
            raise TypeError(f"{name} takes {len(parameters)} arguments, not {len(arguments)}")
        needed = [self._conversion(name, *pair) for pair in zip(parameters, arguments, strict=True)]
        return kernel, [(place, dtype) for place, dtype in enumerate(needed) if dtype is not None]

    def _conversion(self, kernel: str, parameter: Parameter, value: Any) -> Any:
        """Check an argument, as CuPy passes on any raw bytes. Return the dtype that it needs, if any."""
        if parameter.type in _SCALARS:
            dtype, accepted, exact = _SCALARS[parameter.type]
            if isinstance(value, accepted):
                return None if type(value) in exact else dtype
            given = f"a {type(value).__name__}"
        elif not isinstance(value, self.xp.ndarray):
            given = f"a {type(value).__name__} on the host"
        elif value.dtype != _ELEMENTS[parameter.type]:
            given = f"an array of {value.dtype}"
        elif not value.flags.c_contiguous:
            given = "a non-contiguous array"
        else:
            return None
        raise TypeError(f"{kernel} takes {parameter.type} {parameter.name}, but was given {given}")

    def _compile(self, program: sources.Program) -> dict[str, tuple[Any, tuple[Parameter, ...]]]:
        """Load the kernels, compiling them if need be."""
        module = ahead.module(self.xp, program.source)
        return {name: (module.get_function(name), found) for name, found in program.kernels.items()}


class _Replay:
    """A graph holds bare addresses, so the arguments of its launches are kept alive here."""

    def __init__(self, graph: Any, arguments: list[tuple[Any, ...]]) -> None:
        self._graph, self._arguments = graph, arguments

    def __call__(self) -> None:
        self._graph.launch()


@contextmanager
def using_gpu(cupy: ModuleType, number: int) -> Iterator[None]:
    """Make a GPU current in the block. Afterwards the earlier one is current again, if the thread used one.

    Selecting a GPU creates a context on it, which takes memory, and fails if another process has reserved
    that GPU. So a thread that had no context stays on this GPU, where `cupy.cuda.Device` would select GPU 0.
    """
    runtime = cupy.cuda.runtime
    earlier = runtime.getDevice()  # this also starts the driver
    had_context = cupy.cuda.driver.ctxGetCurrent() != 0
    runtime.setDevice(number)
    try:
        yield
    finally:
        if had_context and earlier != number:
            runtime.setDevice(earlier)


@contextmanager
def _using_stream(cupy: ModuleType, stream: Any) -> Iterator[None]:
    """Make a stream current in the block. CuPy's own `with` would forget one that was chosen by `use`."""
    earlier = cupy.cuda.get_current_stream()
    stream.use()
    try:
        yield
    finally:
        if earlier.ptr != stream.ptr:
            earlier.use()


@contextmanager
def own_errors(place: str, also: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Convert CuPy's errors, which share no base class, and those in `also` to gpuipm's errors."""
    try:
        yield
    except Exception as error:
        if not ("cupy" in type(error).__module__ or isinstance(error, also)):
            raise
        if isinstance(error, MemoryError) or getattr(error, "status", None) == _OUT_OF_MEMORY:
            raise InsufficientMemoryError(f"{place} ran out of memory ({error})") from error
        raise DeviceError(f"{place} failed: {error}") from error
