"""Sparse Cholesky and LDL' factorisations by cuDSS, with the factor on the GPU or in hybrid memory."""

import ctypes
import os
from contextlib import ExitStack, suppress
from enum import IntEnum
from pathlib import Path
from typing import Any

from gpuipm.devices import host
from gpuipm.devices.contract import SymmetricSystem
from gpuipm.devices.cuda.assembly import Assembly, SparseCopy
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.library import DOUBLE, INT, LONG, POINTER, SIZE, Binding, Library
from gpuipm.devices.cuda.limits import describe_factor, loop_bytes, require_room
from gpuipm.errors import DeviceError, InsufficientMemoryError
from gpuipm.support.arrays import DeviceArray

SMALLEST_PIVOT = 1e-14  # cuDSS raises smaller pivots to this; the matrix has a unit diagonal
HYBRID_SHARE = 0.9  # of the spare memory on the GPU; the rest is for the driver and for loaded kernels
_GPU_PEAK, _HOST_PEAK, _HYBRID_GPU_MINIMUM, _HYBRID_HOST_PEAK = 1, 3, 4, 5  # places in the memory estimates

CUDSS = Binding(
    "cuDSS",
    {
        "cudssGetProperty": (INT, POINTER),
        "cudssCreate": (POINTER,),
        "cudssDestroy": (POINTER,),
        "cudssSetStream": (POINTER, POINTER),
        "cudssSetThreadingLayer": (POINTER, POINTER),
        "cudssConfigCreate": (POINTER,),
        "cudssConfigDestroy": (POINTER,),
        "cudssConfigSet": (POINTER, INT, POINTER, SIZE),
        "cudssDataCreate": (POINTER, POINTER),
        "cudssDataDestroy": (POINTER, POINTER),
        "cudssDataSet": (POINTER, POINTER, INT, POINTER, SIZE),
        "cudssDataGet": (POINTER, POINTER, INT, POINTER, SIZE, POINTER),
        "cudssMatrixCreateCsr": (POINTER, *[LONG] * 3, *[POINTER] * 4, *[INT] * 6),
        "cudssMatrixCreateDn": (POINTER, LONG, LONG, LONG, POINTER, INT, INT),
        "cudssMatrixDestroy": (POINTER,),
        "cudssExecute": (POINTER, INT, POINTER, POINTER, POINTER, POINTER, POINTER),
    },
)


class Code(IntEnum):
    """The constants of cudss.h, without their prefix CUDSS_."""

    R_64F = 1
    R_32I = 10
    MTYPE_SYMMETRIC = 1
    MTYPE_SPD = 3
    MVIEW_FULL = 0
    BASE_ZERO = 0
    LAYOUT_COL_MAJOR = 0
    PHASE_ANALYSIS = 3
    PHASE_FACTORIZATION = 4
    PHASE_SOLVE = 1008
    CONFIG_REORDERING_ALG = 0
    CONFIG_MATCHING_ALG = 3
    CONFIG_PIVOT_TYPE = 7
    CONFIG_PIVOT_EPSILON = 9
    CONFIG_HYBRID_MEMORY_MODE = 11
    CONFIG_HYBRID_DEVICE_MEMORY_LIMIT = 12
    CONFIG_HOST_NTHREADS = 14
    REORDERING_ALG_DEFAULT = 0
    REORDERING_ALG_NONE = 5
    MATCHING_ALG_NONE = 0
    PIVOT_NONE = 1
    DATA_INFO = 0
    DATA_INERTIA = 3
    DATA_MEMORY_ESTIMATES = 13


class CudssRefusal(DeviceError):
    """cuDSS does not work on this GPU, where cuSOLVER may."""


def load_cudss() -> Library:
    """Load cuDSS and check its version. Its signatures and constants changed in 0.8, and may again in 2.0."""
    library = Library(CUDSS)
    if not (0, 8) <= library.version() < (2,):
        raise DeviceError(f"cuDSS is {'.'.join(map(str, library.version()))}, and gpuipm needs 0.8 to 1.x")
    return library


def threading_layer(library: Library) -> Path | None:
    """Return cuDSS's threading layer, if it and OpenMP load.

    It lets the ordering use several host threads.
    """
    path = Path(library.path)
    if not path.name.startswith("libcudss.so"):
        return None
    layer = path.with_name(path.name.replace("libcudss", "libcudss_mtlayer_gomp"))
    try:
        ctypes.CDLL(str(layer))
    except OSError:
        return None
    return layer


def settings(indefinite: bool, hybrid: bool, threads: int) -> list[tuple[Code, Any]]:
    # cuDSS gets its parallelism from its own nested dissection. That is safe for Cholesky, which is
    # stable in any order; the accuracy of LDL' depends on the order, so there the host's is kept.
    ordering = Code.REORDERING_ALG_NONE if indefinite else Code.REORDERING_ALG_DEFAULT
    return [
        (Code.CONFIG_REORDERING_ALG, INT(ordering)),
        (Code.CONFIG_MATCHING_ALG, INT(Code.MATCHING_ALG_NONE)),
        (Code.CONFIG_PIVOT_TYPE, INT(Code.PIVOT_NONE)),
        (Code.CONFIG_PIVOT_EPSILON, DOUBLE(SMALLEST_PIVOT)),
        (Code.CONFIG_HYBRID_MEMORY_MODE, INT(hybrid)),
        *([(Code.CONFIG_HOST_NTHREADS, INT(threads))] if threads > 1 else []),
    ]


class CudssSolver:
    """A factorisation by cuDSS. It needs no pivoting, as a quasi-definite matrix has an LDL' in any order."""

    def __init__(
        self, gpu: Gpu, cleanup: ExitStack, assembly: Assembly, system: SymmetricSystem, threads: int
    ) -> None:
        self._gpu, self._negatives = gpu, int(system.negative.sum())
        self._library = library = load_cudss()
        self._matrix = SparseCopy(gpu, assembly)
        self.rhs, self.solution = gpu.xp.zeros(assembly.size), gpu.xp.zeros(assembly.size)
        self._handle = library.create(cleanup, "cudssCreate", "cudssDestroy")
        library.call("cudssSetStream", self._handle, gpu.stream)
        self._threads = 1
        if threads > 1 and (layer := threading_layer(library)):
            library.call("cudssSetThreadingLayer", self._handle, os.fsencode(layer))
            self._threads = threads
        self._operands = self._wrap_arrays(cleanup)
        self.name = "cuDSS LDL'" if self._negatives else "cuDSS Cholesky"
        with suppress(InsufficientMemoryError):
            cleanup.enter_context(self._analyse(system, hybrid=False))
            return
        cleanup.enter_context(self._analyse(system, hybrid=True))
        self.name += " in hybrid memory"

    def factorize(self, fault: DeviceArray) -> bool:
        self._matrix.refresh()
        # cuDSS keeps an error state, which blocks later calls until it is cleared.
        self._library.call("cudssDataSet", self._handle, self._data, Code.DATA_INFO, *_by_address(INT(0)))
        self._execute(Code.PHASE_FACTORIZATION)
        self._gpu.wait()  # the phase is asynchronous, and reading its outcome is not promised to wait
        if self._read(Code.DATA_INFO, INT()).value != 0:
            return False
        if not self._negatives:
            return True
        inertia = list(self._read(Code.DATA_INERTIA, (INT * 2)()))
        return inertia == [self._matrix.size - self._negatives, self._negatives]

    def solve(self) -> None:
        self._execute(Code.PHASE_SOLVE)

    def _wrap_arrays(self, cleanup: ExitStack) -> list[Any]:
        """Return descriptors of the matrix, the solution and the right-hand side, in cudssExecute's order."""
        matrix, size = self._matrix, self._matrix.size
        kind = Code.MTYPE_SYMMETRIC if self._negatives else Code.MTYPE_SPD
        arrays = (matrix.start.data.ptr, None, matrix.index.data.ptr, matrix.values.data.ptr)
        form = (Code.R_32I, Code.R_32I, Code.R_64F, kind, Code.MVIEW_FULL, Code.BASE_ZERO)
        calls: list[tuple[str, tuple[Any, ...]]] = [
            ("cudssMatrixCreateCsr", (size, size, matrix.nonzeros, *arrays, *form))
        ]
        for vector in (self.solution, self.rhs):
            calls.append(
                ("cudssMatrixCreateDn", (size, 1, size, vector.data.ptr, Code.R_64F, Code.LAYOUT_COL_MAJOR))
            )
        return [self._library.create(cleanup, name, "cudssMatrixDestroy", *rest) for name, rest in calls]

    def _analyse(self, system: SymmetricSystem, hybrid: bool) -> ExitStack:
        """Run the symbolic analysis, and return the cleanup that releases it.

        Raise InsufficientMemoryError if the factor would not fit.
        """
        library, what, free = self._library, describe_factor(system), self._gpu.free_bytes()
        with ExitStack() as stack:
            self._config = library.create(stack, "cudssConfigCreate", "cudssConfigDestroy")
            for setting, value in settings(self._negatives > 0, hybrid, self._threads):
                self._configure(setting, value)
            self._data = library.create(stack, "cudssDataCreate", "cudssDataDestroy", owner=self._handle)
            self._execute(Code.PHASE_ANALYSIS)
            estimates = self._read(Code.DATA_MEMORY_ESTIMATES, (LONG * 16)())
            if hybrid:
                what += ", even in hybrid memory,"
                on_gpu = estimates[_HYBRID_GPU_MINIMUM]
                on_host = max(estimates[_HOST_PEAK], estimates[_HYBRID_HOST_PEAK])
                require_room(what, on_gpu, free, self._gpu.name)
                require_room(what, on_host, host.free_memory(), "the host")
                # By default, cuDSS plans with the whole GPU, as if nothing else were on it.
                limit = max(on_gpu, int(HYBRID_SHARE * (free - loop_bytes(system))))
                self._configure(Code.CONFIG_HYBRID_DEVICE_MEMORY_LIMIT, LONG(limit))
            else:
                require_room(what, estimates[_GPU_PEAK] + loop_bytes(system), free, self._gpu.name)
            return stack.pop_all()

    def _configure(self, setting: Code, value: Any) -> None:
        self._library.call("cudssConfigSet", self._config, setting, *_by_address(value))

    def _execute(self, phase: Code) -> None:
        self._library.call("cudssExecute", self._handle, phase, self._config, self._data, *self._operands)

    def _read(self, item: Code, into: Any) -> Any:
        written = ctypes.byref(SIZE())
        self._library.call("cudssDataGet", self._handle, self._data, item, *_by_address(into), written)
        return into


def _by_address(value: Any) -> tuple[Any, int]:
    return ctypes.byref(value), ctypes.sizeof(value)
