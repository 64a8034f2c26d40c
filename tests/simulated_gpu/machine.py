"""The state of the simulated machine. Tests set its faults, and read its counters."""

import ctypes
import threading
import weakref
from collections import Counter

from gpuipm.devices.cuda.library import MissingLibraryError
from tests.simulated_gpu import toolchain

_QUESTION = ctypes.CFUNCTYPE(ctypes.c_longlong, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_longlong)


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    __module__ = "tests.simulated_gpu.cupy_cuda"  # gpuipm knows CuPy's errors by the name of their module

    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


class Allocation:
    def __init__(self, machine, size):
        machine.refuse_in_capture("an allocation")
        machine.open_context()
        machine.allocations += 1
        if machine.allocations == machine.failing_allocation or not machine.reserve(size):
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        self.machine, self.size, self.gpu = machine, size, machine.gpu

    def __del__(self):
        if hasattr(self, "machine"):
            self.machine.used_on[self.gpu] -= self.size


class _Thread(threading.local):
    """What CUDA and CuPy keep for each thread of the host."""

    def __init__(self):
        self.gpu, self.has_context, self.streams, self.allocators = 0, False, {}, []
        self.entered = [0]  # the streams of the open `with` blocks, after the default one


class Machine:
    current = None  # the one that the stand-in for CuPy works on

    def __init__(self):
        self.gpus, self.memory, self.driver_version = 2, 2**33, 13000  # `memory` is that of each GPU
        self.capability = "80"
        self.card = "NVIDIA A100"
        self.attributes = {13: 1_410_000, 16: 108, 20: 0, 36: 1_215_000, 37: 5120, 87: 2}  # by cudaDeviceAttr
        self.cudss_version = None  # not installed
        self.quirks = {}  # of the libraries, by name; each is a number or a function that gives one
        self.backwards = False  # the order in which blocks and threads run
        self.failing_allocation = None  # the number of an array's allocation, counted from 1
        self.failing_calls = {}  # the status with which a kernel or a library function fails
        self.bad_pivots = 0  # how many of the next factorisations fail
        self.busy = set()  # the GPUs that another process has reserved: they give no context

        self.thread = _Thread()
        self.contexts = set()  # the GPUs on which this process has a context
        self.used_on = Counter()  # bytes, by GPU
        self.allocations = self.library_objects = 0
        self.waits = self.uploads = self.uploaded_bytes = self.downloaded_bytes = 0
        self.launches = 0  # by the host: of our kernels, CuPy's kernels and copies, and graphs
        self.graph_launches = 0
        self.is_idle = True  # nothing was launched since the last wait
        self.cupy_kernels = set()  # those that the real CuPy would have compiled
        self.calls = Counter()  # of kernels, also inside graphs, and of library functions
        self.refusals = []  # what the libraries found wrong
        self.captures = {}  # for each stream that is being captured: its work, and the memory that this uses
        self._addresses = {}
        self._callback = _QUESTION(self.answer)

    gpu = property(lambda self: self.thread.gpu)
    streams = property(lambda self: self.thread.streams)
    allocators = property(lambda self: self.thread.allocators)
    used = property(lambda self: sum(self.used_on.values()))

    @property
    def stream(self):
        return self.streams.get(self.gpu, 0)

    def select(self, gpu):
        """cudaSetDevice, which creates the GPU's context since CUDA 12."""
        if not 0 <= gpu < self.gpus:
            raise CUDARuntimeError(101)
        if gpu in self.busy:
            raise CUDARuntimeError(46)
        self.contexts.add(gpu)
        self.thread.gpu, self.thread.has_context = gpu, True

    def open_context(self):
        """What the first call that needs a context does."""
        if not self.thread.has_context:
            self.select(self.gpu)

    def launch(self, work, allocations=()):
        """Do the work of one launch, or record it if the current stream is being captured."""
        if self.stream in self.captures:
            self.captures[self.stream].append((work, [weakref.ref(item) for item in allocations]))
        else:
            self.launches += 1
            self.is_idle = False
            work()

    def refuse_in_capture(self, what):
        assert self.stream not in self.captures, f"{what} while a graph is being captured"

    def reserve(self, size):
        if size > 0 and self.used_on[self.gpu] + size > self.memory:
            return False
        self.used_on[self.gpu] += size
        return True

    def note_address(self, address, size, allocation):
        self._addresses[address] = size, weakref.ref(allocation)

    def locate(self, name):
        """Takes the place of gpuipm.devices.cuda.library.locate."""
        if name == "cuDSS" and self.cudss_version is None:
            raise MissingLibraryError("cuDSS is not installed")
        path = str(toolchain.stand_in_libraries())
        slot = ctypes.c_void_p.in_dll(ctypes.CDLL(path), "ask_machine")
        slot.value = ctypes.cast(self._callback, ctypes.c_void_p).value
        return path

    def answer(self, question, text, number):
        """What the stand-in libraries ask; see library.h."""
        match question.decode():
            case "call":
                self.calls[text.decode()] += 1
                if self.stream in self.captures:
                    self.refusals.append(f"{text.decode()} while a graph is being captured")
                return self.failing_calls.get(text.decode(), 0)
            case "extent":
                size, reference = self._addresses.get(number, (0, lambda: None))
                allocation = reference()
                return size if allocation is not None and allocation.gpu == self.gpu else -1
            case "quirk":
                quirk = self.quirks.get(text.decode(), 0)
                return quirk() if callable(quirk) else quirk
            case "gpu":
                return self.gpu
            case "stream":
                return self.stream
            case "memory":
                return self.memory
            case "waits":
                return self.waits
            case "reserve":
                return self.reserve(number)
            case "cudss version":
                return self.cudss_version[number]
            case "bad pivot":
                spoilt, self.bad_pivots = self.bad_pivots > 0, max(0, self.bad_pivots - 1)
                return spoilt
            case "objects":
                self.library_objects += number
            case _:
                self.refusals.append(text.decode())
        return 0
