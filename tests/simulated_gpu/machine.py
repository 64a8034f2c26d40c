"""The state of the simulated machine. Tests set its faults, and read its counters."""

import ctypes
import weakref
from collections import Counter

from gpuipm.devices.cuda.library import MissingLibraryError
from tests.simulated_gpu import toolchain

_QUESTION = ctypes.CFUNCTYPE(ctypes.c_longlong, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_longlong)


class OutOfMemoryError(MemoryError):
    pass


class Allocation:
    def __init__(self, machine, size):
        machine.allocations += 1
        if machine.allocations == machine.failing_allocation or not machine.reserve(size):
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        self.machine, self.size, self.gpu = machine, size, machine.gpu

    def __del__(self):
        if hasattr(self, "machine"):
            self.machine.reserve(-self.size)


class Machine:
    current = None  # the one that the stand-in for CuPy works on

    def __init__(self):
        self.gpus, self.memory, self.driver_version = 2, 2**33, 13000
        self.capability = "80"
        self.cudss_version = None  # not installed
        self.backwards = False  # the order in which blocks and threads run
        self.failing_allocation = None  # the number of an array's allocation, counted from 1
        self.failing_calls = {}  # the status with which a kernel or a library function fails
        self.bad_pivots = 0  # how many of the next factorisations fail

        self.gpu, self.streams, self.allocators = 0, {}, []
        self.used = self.allocations = self.library_objects = 0
        self.waits = self.uploads = self.uploaded_bytes = self.downloaded_bytes = 0
        self.calls = Counter()  # of kernels and library functions
        self.refusals = []  # what the libraries found wrong
        self._addresses = {}
        self._callback = _QUESTION(self.answer)

    @property
    def stream(self):
        return self.streams.get(self.gpu, 0)

    def reserve(self, size):
        if size > 0 and self.used + size > self.memory:
            return False
        self.used += size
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
                return self.failing_calls.get(text.decode(), 0)
            case "extent":
                size, reference = self._addresses.get(number, (0, lambda: None))
                allocation = reference()
                return size if allocation is not None and allocation.gpu == self.gpu else -1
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
