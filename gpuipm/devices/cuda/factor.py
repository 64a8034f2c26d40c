"""Forms and factorises a SymmetricSystem with whichever library suits it and fits."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.contract import SymmetricSystem
from gpuipm.devices.cuda.assembly import Assembly, assembly_bytes
from gpuipm.devices.cuda.cudss import TREE_LEVELS, CudssSolver
from gpuipm.devices.cuda.cusolver import DenseCholesky, SparseCholesky
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.limits import LARGEST_INDEX, describe_factor, loop_bytes, require_32_bits
from gpuipm.devices.cuda.matrix import TiledRows
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.clock import Clock

NEARLY_FULL = 0.5  # from this density of the factor, potrf's higher flop rate outweighs its extra flops


class Solver(Protocol):
    """A library's factorisation of an Assembly."""

    name: str
    keeps_order: bool
    rhs: DeviceArray
    solution: DeviceArray

    def factorize(self, fault: DeviceArray) -> None:
        """Start to factorise. After a bad pivot, either fault[0] is nonzero or `is_sound` is False."""

    def is_sound(self, shift: float) -> bool:
        """Return the library's verdict on a factorisation that has ended."""

    def solve(self) -> None:
        """Solve for the vector in `rhs`, and store the answer in `solution`."""


class CudaFactor:
    def __init__(
        self, gpu: Gpu, system: SymmetricSystem, has_cudss: bool, threads: int, clock: Clock
    ) -> None:
        if system.negative.any() and not has_cudss:
            raise ValueError("only cuDSS can factorise a system with negative rows")
        self._gpu, size, entries = gpu, system.size, system.factor_nonzeros
        what = describe_factor(system)
        require_32_bits("the Newton matrix", system.pattern.nnz + size)
        for_matrix = assembly_bytes(system)
        gpu.require_room(f"the Newton matrix ({system.pattern.nnz + size:,} entries)", for_matrix)
        dense = _suits_potrf(system) and for_matrix + 8 * size**2 + loop_bytes(system) <= gpu.free_bytes()
        if not dense and not has_cudss:  # cuDSS makes its own estimate, and can keep the factor on the host
            require_32_bits(what, entries)
            gpu.require_room(what, for_matrix + 12 * entries)
        self._order, blocks = system.order, None
        if has_cudss and not dense and size and system.separators is not None:
            self._order, blocks = system.separators(TREE_LEVELS)
            system = replace(system, order=self._order)
        with ExitStack() as stack:
            self._assembly = assembly = Assembly(gpu, system)
            self._faults = gpu.xp.zeros(2, dtype="int32")  # of the assembly, then of the solver
            self._solver: Solver
            if size == 0:
                self._solver = _NothingToSolve(gpu)
            elif dense:
                self._solver = DenseCholesky(gpu, stack, assembly)
            elif has_cudss:
                self._solver = CudssSolver(gpu, stack, assembly, system, blocks, threads, clock)
            else:
                self._solver = SparseCholesky(gpu, stack, assembly, what)
            self.name = self._solver.name
            self._take_border(system)
            self._cleanup = stack.pop_all()

    def take_values(self, system: SymmetricSystem) -> None:
        """Take other values in B and C, and keep the library's analysis. A failure closes the factor."""
        system = replace(system, order=self._order)
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._assembly.take_values(system)
            self._take_border(system)
            on_failure.pop_all()

    def factorize(self, weights: DeviceArray, diagonal: DeviceArray, shift: float) -> bool:
        self._faults.fill(0)
        if self._earlier is not None:
            # A row's pivot, and so its rounding error, comes mostly from the negative rows that go before
            # it. The shift must be proportional to that too, or it could not regularise a dependent row.
            shares, raised = self._scratch
            self._gpu.sweep("invert", len(shares), -shift, diagonal, shares)
            self._earlier.times_then(shares, raised, "add_leading", (len(raised), diagonal, raised))
            diagonal = raised
        self._assembly.form(weights, diagonal, shift, self._faults[:1])
        self._solver.factorize(self._faults[1:])
        has_fault = self._gpu.download(self._faults).any()  # This is also the wait that `is_sound` needs.
        return self._solver.is_sound(shift) and not has_fault

    def solve(self, rhs: DeviceArray, out: DeviceArray) -> None:
        self._assembly.into_pivot_order(rhs, self._solver.rhs)
        self._solver.solve()
        self._assembly.out_of_pivot_order(self._solver.solution, out)

    def close(self) -> None:
        self._cleanup.close()  # before the arrays are freed: the libraries point into them
        for name in ("_solver", "_assembly", "_earlier", "_scratch", "_faults"):
            vars(self).pop(name, None)

    def _take_border(self, system: SymmetricSystem) -> None:
        self._earlier: TiledRows | None = None
        if system.negative.any():
            self._earlier = TiledRows(self._gpu, _earlier_squares(system, self._solver.keeps_order))
            self._scratch = self._gpu.xp.empty(system.size), self._gpu.xp.empty(system.size)


def _earlier_squares(system: SymmetricSystem, in_own_order: bool) -> sp.csr_array:
    """Return the squared entries of C in a positive row and a negative column that may go before it."""
    C, negative, rank = system.C.tocoo(), system.negative, np.argsort(system.order)
    chosen = ~negative[C.row] & negative[C.col]
    if in_own_order:
        chosen &= rank[C.col] < rank[C.row]
    return sp.csr_array((C.data[chosen] ** 2, (C.row[chosen], C.col[chosen])), shape=C.shape)


def _suits_potrf(system: SymmetricSystem) -> bool:
    square = system.size**2
    return (
        not system.negative.any()
        and NEARLY_FULL * square <= 2 * system.factor_nonzeros
        and square <= LARGEST_INDEX
    )


class _NothingToSolve:
    """The solver of a matrix with no rows, which the libraries reject."""

    name, keeps_order = "none", True

    def __init__(self, gpu: Gpu) -> None:
        self.rhs = self.solution = gpu.xp.empty(0)

    def factorize(self, fault: DeviceArray) -> None:
        pass

    def is_sound(self, shift: float) -> bool:
        return True

    def solve(self) -> None:
        pass
