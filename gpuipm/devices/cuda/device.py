"""A GPU as a Device."""

import warnings
from contextlib import ExitStack, closing

import scipy.sparse as sp

from gpuipm.devices.contract import Matrix, SymmetricSystem
from gpuipm.devices.cuda.cudss import load_cudss
from gpuipm.devices.cuda.cusolver import CUSOLVER, CUSPARSE
from gpuipm.devices.cuda.factor import CudaFactor
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.iterative import CudaIncompleteFactor, CudaNormalMatrix
from gpuipm.devices.cuda.library import Library, MissingLibraryError
from gpuipm.devices.cuda.matrix import CudaMatrix
from gpuipm.devices.cuda.probe import cudss_install_command, install_command
from gpuipm.errors import DeviceError, GpuipmWarning
from gpuipm.support.arrays import Indices
from gpuipm.support.clock import Clock


class CudaDevice(Gpu):
    steps_per_wait = 5
    solves_by_levels = True

    def __init__(self, name: str, threads: int = 1, use_cudss: bool = True) -> None:
        super().__init__(name)
        self._threads = threads
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self.factors_indefinite = use_cudss and _cudss_is_usable()
            on_failure.pop_all()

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
