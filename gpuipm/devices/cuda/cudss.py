"""Sparse Cholesky and LDL' factorisations by cuDSS, with the factor on the GPU or in hybrid memory."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gpuipm.devices import host
from gpuipm.devices.contract import SymmetricSystem
from gpuipm.devices.cuda.assembly import Assembly, SparseCopy
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.interrupt import run_interruptibly
from gpuipm.devices.cuda.library import DOUBLE, INT, LONG, POINTER, SIZE, Binding, Library
from gpuipm.devices.cuda.limits import describe_factor, loop_bytes, require_room
from gpuipm.errors import DeviceError, InsufficientMemoryError, warn
from gpuipm.support.arrays import DeviceArray, Indices
from gpuipm.support.clock import Clock

SMALLEST_PIVOT = 1e-14  # cuDSS raises smaller pivots to this; the matrix has a unit diagonal
TREE_LEVELS = 10  # cuDSS's default
FACTOR_ENTRY_BYTES = 10  # Supernodes add zeros and indices to the 8 of a number.
TRUSTED_SHIFT = 1e-11  # With more regularisation than this, a wrong inertia is put down to cuDSS's count.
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
    CONFIG_ND_NLEVELS = 17
    CONFIG_DETERMINISTIC_MODE = 24
    REORDERING_ALG_DEFAULT = 0
    REORDERING_ALG_NONE = 5
    MATCHING_ALG_NONE = 0
    PIVOT_NONE = 1
    DATA_INFO = 0
    DATA_INERTIA = 3
    DATA_USER_PERM = 9
    DATA_MEMORY_ESTIMATES = 13
    DATA_USER_ND_PARTITION_TREE = 21
    DATA_USER_HOST_INTERRUPT = 23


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


def settings(ordering: Code, hybrid: bool, threads: int, plain: bool = False) -> list[tuple[Code, Any]]:
    """`plain` leaves out what cuDSS can do without."""
    return [
        (Code.CONFIG_REORDERING_ALG, INT(ordering)),
        (Code.CONFIG_ND_NLEVELS, INT(TREE_LEVELS)),
        (Code.CONFIG_MATCHING_ALG, INT(Code.MATCHING_ALG_NONE)),
        (Code.CONFIG_PIVOT_TYPE, INT(Code.PIVOT_NONE)),
        (Code.CONFIG_PIVOT_EPSILON, DOUBLE(SMALLEST_PIVOT)),
        (Code.CONFIG_HYBRID_MEMORY_MODE, INT(hybrid)),
        (Code.CONFIG_DETERMINISTIC_MODE, INT(not (hybrid or plain))),
        *([(Code.CONFIG_HOST_NTHREADS, INT(threads))] if threads > 1 else []),
    ]


class CudssSolver:
    """A factorisation by cuDSS. It needs no pivoting, as a quasi-definite matrix has an LDL' in any order.

    The assembled matrix is already in its order of pivots. `blocks` are the sizes in its tree of separators,
    from which cuDSS gets its parallelism. Only if cuDSS rejects them does it order the matrix itself.
    """

    def __init__(
        self,
        gpu: Gpu,
        cleanup: ExitStack,
        assembly: Assembly,
        system: SymmetricSystem,
        blocks: Indices | None,
        threads: int,
        clock: Clock,
    ) -> None:
        self._gpu, self._clock, self._blocks = gpu, clock, blocks
        self._negatives, self._library = int(system.negative.sum()), load_cudss()
        self._matrix = SparseCopy(gpu, assembly)
        self.rhs, self.solution = gpu.xp.zeros(assembly.size), gpu.xp.zeros(assembly.size)
        self._interrupt = INT(0)  # cuDSS keeps its address.
        self.keeps_order, self._has_factorised, self._counts_well = True, False, True
        with _as_refusal():
            self._open(cleanup, threads)
            try:
                self._analyse_to_fit(cleanup, system)
            except DeviceError as error:
                self.keeps_order = False
                self._analyse_to_fit(cleanup, system)
                warn(f"cuDSS orders the matrix itself, as it did not take gpuipm's order: {error}")
        self.name = "cuDSS LDL'" if self._negatives else "cuDSS Cholesky"
        self.name += " in hybrid memory" if self._hybrid else ""

    def factorize(self, fault: DeviceArray) -> None:
        self._matrix.refresh()
        # cuDSS keeps an error state, which blocks later calls until it is cleared.
        self._give(Code.DATA_INFO, *_by_address(INT(0)))
        with nullcontext() if self._has_factorised else _as_refusal():
            # In hybrid memory the host drives the work. Otherwise the call only launches it.
            (self._execute_interruptibly if self._hybrid else self._execute)(Code.PHASE_FACTORIZATION)
        self._has_factorised = True

    def is_sound(self, shift: float) -> bool:
        """A wrong inertia asks for more regularisation, but only up to a point: cuDSS may miscount."""
        if self._read(Code.DATA_INFO, INT()).value != 0:
            return False
        if not self._negatives:
            return True
        inertia = list(self._read(Code.DATA_INERTIA, (INT * 2)()))
        is_right = inertia == [self._matrix.size - self._negatives, self._negatives]
        if not is_right and self._counts_well and shift <= TRUSTED_SHIFT:
            return False
        self._counts_well = is_right
        return True

    def solve(self) -> None:
        self._execute(Code.PHASE_SOLVE)

    def _open(self, cleanup: ExitStack, threads: int) -> None:
        library = self._library
        self._handle = library.create(cleanup, "cudssCreate", "cudssDestroy")
        library.call("cudssSetStream", self._handle, self._gpu.stream)
        self._threads = 1
        if threads > 1 and (layer := threading_layer(library)):
            library.call("cudssSetThreadingLayer", self._handle, os.fsencode(layer))
            self._threads = threads
        self._operands = self._wrap_arrays(cleanup)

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

    def _analyse_to_fit(self, cleanup: ExitStack, system: SymmetricSystem) -> None:
        """Hybrid memory must be chosen before the analysis. The plan's count of entries nearly always can."""
        if FACTOR_ENTRY_BYTES * system.factor_nonzeros + loop_bytes(system) <= self._gpu.free_bytes():
            with suppress(InsufficientMemoryError):
                cleanup.enter_context(self._analyse(system, hybrid=False))
                return
        what = f"{describe_factor(system)}, even in hybrid memory,"
        require_room(what, 8 * system.factor_nonzeros, host.free_memory(), "the host")
        cleanup.enter_context(self._analyse(system, hybrid=True))

    def _analyse(self, system: SymmetricSystem, hybrid: bool) -> ExitStack:
        """Run the symbolic analysis, and return the cleanup that releases it.

        Raise InsufficientMemoryError if the factor would not fit.
        """
        library, what, free = self._library, describe_factor(system), self._gpu.free_bytes()
        with ExitStack() as stack:
            self._config = library.create(stack, "cudssConfigCreate", "cudssConfigDestroy")
            self._hybrid, blocks = hybrid, self._blocks if self.keeps_order else None
            is_natural = self.keeps_order and blocks is None
            ordering = Code.REORDERING_ALG_NONE if is_natural else Code.REORDERING_ALG_DEFAULT
            for setting, value in settings(ordering, hybrid, self._threads, plain=not self.keeps_order):
                self._configure(setting, value)
            self._data = library.create(stack, "cudssDataCreate", "cudssDataDestroy", owner=self._handle)
            self._give(Code.DATA_USER_HOST_INTERRUPT, *_by_address(self._interrupt))
            if blocks is not None:
                identity = np.arange(system.size, dtype=np.int32)
                self._give(Code.DATA_USER_PERM, identity.ctypes.data, identity.nbytes)
                self._give(Code.DATA_USER_ND_PARTITION_TREE, blocks.ctypes.data, blocks.nbytes)
            self._execute_interruptibly(Code.PHASE_ANALYSIS)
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

    def _give(self, item: Code, address: Any, size: int) -> None:
        self._library.call("cudssDataSet", self._handle, self._data, item, address, size)

    def _execute_interruptibly(self, phase: Code) -> None:
        run_interruptibly(partial(self._execute, phase), self._interrupt, self._gpu, self._clock)

    def _execute(self, phase: Code) -> None:
        self._library.call("cudssExecute", self._handle, phase, self._config, self._data, *self._operands)

    def _read(self, item: Code, into: Any) -> Any:
        written = ctypes.byref(SIZE())
        self._library.call("cudssDataGet", self._handle, self._data, item, *_by_address(into), written)
        return into


@contextmanager
def _as_refusal() -> Iterator[None]:
    """A failure before the first factorisation has ended means that cuDSS does not work here."""
    try:
        yield
    except DeviceError as error:
        raise CudssRefusal(f"cuDSS does not work on this GPU: {error}") from error


def _by_address(value: Any) -> tuple[Any, int]:
    return ctypes.byref(value), ctypes.sizeof(value)
