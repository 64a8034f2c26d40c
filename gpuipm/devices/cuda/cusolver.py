"""Cholesky factorisations by cuSOLVER: sparse through the low-level csrchol calls, and dense."""

from contextlib import ExitStack
from ctypes import byref

from gpuipm.devices.cuda.assembly import Assembly, SparseCopy
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.library import DOUBLE, INT, POINTER, SIZE, Binding, Library
from gpuipm.support.arrays import DeviceArray

CUBLAS_FILL_MODE_LOWER = 0
SMALLEST_PIVOT = 1e-16  # of a matrix with a unit diagonal

_MATRIX = (POINTER, INT, INT, POINTER, POINTER, POINTER, POINTER)  # handle, n, nnz, descriptor, 3 arrays
CUSOLVER = Binding(
    "cuSOLVER",
    {
        "cusolverGetProperty": (INT, POINTER),
        "cusolverSpCreate": (POINTER,),
        "cusolverSpDestroy": (POINTER,),
        "cusolverSpSetStream": (POINTER, POINTER),
        "cusolverSpCreateCsrcholInfo": (POINTER,),
        "cusolverSpDestroyCsrcholInfo": (POINTER,),
        "cusolverSpXcsrcholAnalysis": (POINTER, INT, INT, POINTER, POINTER, POINTER, POINTER),
        "cusolverSpDcsrcholBufferInfo": (*_MATRIX, POINTER, POINTER, POINTER),
        "cusolverSpDcsrcholFactor": (*_MATRIX, POINTER, POINTER),
        "cusolverSpDcsrcholZeroPivot": (POINTER, POINTER, DOUBLE, POINTER),
        "cusolverSpDcsrcholSolve": (POINTER, INT, POINTER, POINTER, POINTER, POINTER),
        "cusolverDnCreate": (POINTER,),
        "cusolverDnDestroy": (POINTER,),
        "cusolverDnSetStream": (POINTER, POINTER),
        "cusolverDnDpotrf_bufferSize": (POINTER, INT, INT, POINTER, INT, POINTER),
        "cusolverDnDpotrf": (POINTER, INT, INT, POINTER, INT, POINTER, INT, POINTER),
        "cusolverDnDpotrs": (POINTER, INT, INT, INT, POINTER, INT, POINTER, INT, POINTER),
    },
)
CUSPARSE = Binding(
    "cuSPARSE",
    {
        "cusparseGetProperty": (INT, POINTER),
        "cusparseCreateMatDescr": (POINTER,),
        "cusparseDestroyMatDescr": (POINTER,),
    },
)


class SparseCholesky:
    """A sparse Cholesky factorisation by csrchol, which neither reorders nor corrects pivots."""

    name, keeps_order = "cuSOLVER sparse Cholesky", True

    def __init__(self, gpu: Gpu, cleanup: ExitStack, assembly: Assembly, what: str) -> None:
        self._library = library = Library(CUSOLVER)
        self._matrix = matrix = SparseCopy(gpu, assembly)
        self.rhs, self.solution = gpu.xp.empty(matrix.size), gpu.xp.empty(matrix.size)
        self._handle = library.create(cleanup, "cusolverSpCreate", "cusolverSpDestroy")
        library.call("cusolverSpSetStream", self._handle, gpu.stream)
        # A new descriptor means a general matrix with indices from 0.
        descriptor = Library(CUSPARSE).create(cleanup, "cusparseCreateMatDescr", "cusparseDestroyMatDescr")
        self._info = library.create(cleanup, "cusolverSpCreateCsrcholInfo", "cusolverSpDestroyCsrcholInfo")
        head = (self._handle, matrix.size, matrix.nonzeros, descriptor)
        tail = (matrix.start.data.ptr, matrix.index.data.ptr, self._info)
        self._arguments = (*head, matrix.values.data.ptr, *tail)
        library.call("cusolverSpXcsrcholAnalysis", *head, *tail)
        internal, work = SIZE(), SIZE()
        library.call("cusolverSpDcsrcholBufferInfo", *self._arguments, byref(internal), byref(work))
        gpu.require_room(f"the workspace for {what}", work.value)  # the call above took the internal part
        self._work = gpu.xp.empty(work.value // 8 + 1)

    def factorize(self, fault: DeviceArray) -> None:
        self._matrix.refresh()
        self._library.call("cusolverSpDcsrcholFactor", *self._arguments, self._work.data.ptr)

    def is_sound(self, shift: float) -> bool:
        bad = INT()
        self._library.call(
            "cusolverSpDcsrcholZeroPivot", self._handle, self._info, SMALLEST_PIVOT, byref(bad)
        )
        return bad.value < 0

    def solve(self) -> None:
        vectors = (self._matrix.size, self.rhs.data.ptr, self.solution.data.ptr)
        self._library.call("cusolverSpDcsrcholSolve", self._handle, *vectors, self._info, self._work.data.ptr)


class DenseCholesky:
    """A factorisation by potrf, in place. It reads the column-major lower triangle."""

    name, keeps_order = "cuSOLVER dense Cholesky", True

    def __init__(self, gpu: Gpu, cleanup: ExitStack, assembly: Assembly) -> None:
        self._library = library = Library(CUSOLVER)
        self._assembly, size = assembly, assembly.size
        self._values = gpu.xp.empty(size * size)
        self.rhs = self.solution = gpu.xp.empty(size)
        handle = library.create(cleanup, "cusolverDnCreate", "cusolverDnDestroy")
        library.call("cusolverDnSetStream", handle, gpu.stream)
        self._head, self._matrix = (handle, CUBLAS_FILL_MODE_LOWER, size), (self._values.data.ptr, size)
        work = INT()
        library.call("cusolverDnDpotrf_bufferSize", *self._head, *self._matrix, byref(work))
        self._work, self._solve_status = gpu.xp.empty(max(1, work.value)), gpu.xp.zeros(1, dtype="int32")

    def factorize(self, fault: DeviceArray) -> None:
        """Set fault[0] to the position of a bad pivot, counted from 1, or else to 0."""
        self._assembly.scatter(self._values)
        work = (self._work.data.ptr, len(self._work))
        self._library.call("cusolverDnDpotrf", *self._head, *self._matrix, *work, fault.data.ptr)

    def is_sound(self, shift: float) -> bool:
        return True

    def solve(self) -> None:
        rest = (self.solution.data.ptr, len(self.solution), self._solve_status.data.ptr)
        self._library.call("cusolverDnDpotrs", *self._head, 1, *self._matrix, *rest)
