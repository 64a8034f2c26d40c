"""A GPU as a Device."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import cached_property
from typing import Any

import scipy.sparse as sp

from gpuipm.devices.contract import Matrix, SymmetricSystem
from gpuipm.devices.cuda import sources
from gpuipm.devices.cuda.cudss import load_cudss
from gpuipm.devices.cuda.cusolver import CUSOLVER, CUSPARSE
from gpuipm.devices.cuda.factor import CudaFactor
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.iterative import CudaIncompleteFactor, CudaNormalMatrix
from gpuipm.devices.cuda.library import Library, MissingLibraryError
from gpuipm.devices.cuda.matrix import CudaMatrix
from gpuipm.devices.cuda.probe import cudss_install_command, install_command
from gpuipm.devices.cuda.sources import BLOCK
from gpuipm.devices.cuda.totals import MOST_SWEEP_BLOCKS, Totals
from gpuipm.errors import DeviceError, GpuipmWarning
from gpuipm.support.arrays import DeviceArray, Floats, Indices
from gpuipm.support.clock import Clock


class CudaDevice(Gpu):
    steps_per_wait = 5

    def __init__(self, name: str, threads: int = 1, use_cudss: bool = True) -> None:
        super().__init__(name)
        self._threads = threads
        self._counts = {name: found.sums + found.maxima for name, found in sources.program().passes.items()}
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self.factors_indefinite = use_cudss and _cudss_is_usable()
            on_failure.pop_all()

    @cached_property
    def totals(self) -> Totals:
        return Totals(self)

    def close(self) -> None:
        vars(self).pop("totals", None)
        super().close()

    def fetch(self, *totals: DeviceArray) -> Floats:
        if len(totals) > 1 and all(vector.dtype == float for vector in totals):
            return self.totals.fetch(totals)
        return super().fetch(*totals)

    def sweep(self, name: str, size: int, *arguments: Any) -> DeviceArray:
        totals = self.new_totals(name)
        self._sweep(totals, name, size, arguments)
        return totals

    def sweep_into(self, totals: DeviceArray, name: str, size: int, *arguments: Any) -> None:
        if len(totals) != self._counts[name]:
            raise ValueError(f"{name} has {self._counts[name]} totals, not {len(totals)}")
        self._sweep(totals, name, size, arguments)

    def _sweep(self, totals: DeviceArray, name: str, size: int, arguments: tuple[Any, ...]) -> None:
        blocks = min((int(size) + BLOCK - 1) // BLOCK or 1, MOST_SWEEP_BLOCKS)
        self.launch_blocks("pass_" + name, blocks, (size, *self.totals.scratch, totals, *arguments))

    def new_totals(self, name: str) -> DeviceArray:
        """Return room for the totals of this pass."""
        if not (count := self._counts[name]):
            return self.totals.none
        if self.is_recording:
            raise ValueError(f"{name} has totals, so it can be replayed only through sweep_into")
        return self.totals.new(count)

    def replay(self, steps: Callable[[], None]) -> Callable[[], None]:
        _ = self.totals  # allocated now, since nothing may be while the steps are recorded
        return super().replay(steps)

    def matrix(self, A: sp.csc_array) -> CudaMatrix:
        return CudaMatrix(self, A)

    def normal_matrix(self, A: sp.csc_array, on_device: Matrix) -> CudaNormalMatrix:
        return CudaNormalMatrix(self, A, on_device)

    def incomplete_factor(self, pattern: sp.csr_array, order: Indices, clock: Clock) -> CudaIncompleteFactor:
        return CudaIncompleteFactor(self, pattern, order)

    def factor(self, system: SymmetricSystem, clock: Clock) -> CudaFactor:
        clock.check()
        factor = CudaFactor(self, system, self.factors_indefinite, self._threads, clock)
        self.cleanup.callback(factor.close)
        return factor


def open_cuda(name: str, threads: int, needs_cudss: bool = False, use_cudss: bool = True) -> CudaDevice:
    """Return a GPU that is ready for a solve, or raise a DeviceError that says what is missing."""
    with ExitStack() as stack:
        device = stack.enter_context(closing(CudaDevice(name, threads, use_cudss)))
        try:
            for binding in (CUSOLVER, CUSPARSE):
                Library(binding)
        except MissingLibraryError as error:
            raise DeviceError(f"{error}; install it with: {install_command()}") from error
        if needs_cudss and not device.factors_indefinite:
            command = cudss_install_command(device.xp)
            raise DeviceError(f"this solve needs cuDSS; install it with: {command}")
        stack.pop_all()
    return device


def _cudss_is_usable() -> bool:
    try:
        load_cudss()
    except MissingLibraryError:
        return False
    except DeviceError as error:
        warnings.warn(f"{error}; using cuSOLVER", GpuipmWarning, stacklevel=2)
        return False
    return True
