"""Chooses the device of a solve, and decides when the CPU may stand in for a GPU."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np

from gpuipm.arrays import DeviceArray
from gpuipm.devices.contract import Device
from gpuipm.devices.cpu import CpuDevice
from gpuipm.errors import DeviceError, GpuipmWarning, InsufficientMemoryError
from gpuipm.options import Options
from gpuipm.problem import Problem

# Below both of these, starting CUDA and launching kernels is expected to cost more than a GPU saves.
GPU_ROWS = 50_000
GPU_NONZEROS = 1_000_000

_PACKAGE = str(Path(__file__).parents[1]) + os.sep


def open_device(options: Options, problem: Problem) -> Device:
    """The caller closes it. Raises DeviceError if a GPU is needed and none can be used."""
    if options.device == "cpu" or (options.device == "auto" and not _gains_from_gpu(problem)):
        return CpuDevice(options.threads)
    from gpuipm.devices.cuda.device import open_cuda

    try:
        return open_cuda("cuda" if options.device == "auto" else options.device, options.threads)
    except (DeviceError, MemoryError) as error:
        if options.device == "auto" and not gpu_is_required():
            if "cupy" in sys.modules:  # whoever installed CuPy expects the GPU to be used
                _warn(error)
            return CpuDevice(options.threads)
        return fall_back_to_cpu(options, error)


def fall_back_to_cpu(options: Options, error: DeviceError | MemoryError) -> Device:
    """After `error` on a GPU: the CPU with a warning or, if that is not allowed, a gpuipm error."""
    if options.fallback and not gpu_is_required():
        _warn(error)
        return CpuDevice(options.threads)
    rule = "GPUIPM_REQUIRE_GPU" if options.fallback else "fallback=False"
    kind = InsufficientMemoryError if isinstance(error, MemoryError) else DeviceError
    raise kind(f"the GPU cannot be used, and {rule} rules out the CPU: {error}") from error


def gpu_is_required() -> bool:
    return os.environ.get("GPUIPM_REQUIRE_GPU", "").strip().lower() not in ("", "0", "false", "no", "off")


def as_cupy_array(host: np.ndarray, device: str) -> DeviceArray:
    """A result for a model given as CuPy arrays: on the GPU that solved it, or else on the current one."""
    import cupy

    with cupy.cuda.Device(int(device.partition(":")[2]) if device.startswith("cuda:") else None):
        return cupy.asarray(host)


def _gains_from_gpu(problem: Problem) -> bool:
    return bool(problem.A.shape[0] >= GPU_ROWS or problem.A.nnz >= GPU_NONZEROS)


def _warn(error: Exception) -> None:
    """Points at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"solving on the CPU, as the GPU cannot be used: {error}", GpuipmWarning, stacklevel=level)
