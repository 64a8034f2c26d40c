"""Finds CuPy and a GPU, or says what is missing and how to get it."""

import ctypes
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from gpuipm.devices.cuda import nvml
from gpuipm.errors import DeviceError

_TOOLKITS = {12: "12.9.*", 13: "13.0.*"}  # as in the extras of pyproject.toml
_OLDEST_CUPY = 14
_OLDEST_GPU_OF_CUDA_13 = 75  # compute capability 7.5
_NO_DRIVER = "no NVIDIA driver was found; install one, or start the container with --gpus all"
_NO_DEVICE = 100  # cudaErrorNoDevice


class NoGpuError(DeviceError):
    """This installation has no GPU at all, as opposed to one that does not work."""


def require_driver() -> None:
    """Raise NoGpuError if there is no driver, before CuPy's import has spent time and memory on that."""
    if "cupy" not in sys.modules:
        try:
            ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
        except OSError as error:
            raise NoGpuError(_NO_DRIVER) from error


def import_cupy() -> ModuleType:
    try:
        with cache_errors():  # CuPy makes its cache folder as it is imported.
            import cupy
    except ImportError as error:
        remedy = f"install it with: {install_command()}"
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise NoGpuError(f"CuPy is not installed; {remedy}") from error
        raise DeviceError(f"CuPy does not import ({' '.join(str(error).split())}); {remedy}") from error
    if int(cupy.__version__.split(".")[0]) < _OLDEST_CUPY:
        raise DeviceError(f"CuPy {cupy.__version__} is too old; replace it with: {install_command()}")
    return cupy


@contextmanager
def cache_errors() -> Iterator[None]:
    """Turn a failure of CuPy's kernel cache into a DeviceError. Any other OSError is left as it is."""
    try:
        yield
    except (OSError, DeviceError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not (isinstance(cause, OSError) and _is_from_cupy(cause)):
            raise
        remedy = "if that is its kernel cache, set CUPY_CACHE_DIR to a writable folder"
        raise DeviceError(f"CuPy cannot use a file ({cause}); {remedy}") from cause


def _is_from_cupy(error: OSError) -> bool:
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    return any("cupy" in name.split(".") for name in modules)


def count_gpus(cupy: ModuleType) -> int:
    """Return the number of visible GPUs, or raise DeviceError if it is 0 or the driver is too old."""
    runtime = cupy.cuda.runtime
    driver, needed = runtime.driverGetVersion(), runtime.runtimeGetVersion() // 1000
    if driver == 0:
        raise NoGpuError(_NO_DRIVER)
    if driver // 1000 < needed:
        other = f", or {_change_to(driver)}" if driver // 1000 in _TOOLKITS else ""
        raise DeviceError(
            f"the NVIDIA driver is too old: it runs CUDA {dotted(driver)} and this CuPy needs CUDA {needed}; "
            f"update the driver{other}"
        )
    try:
        count = runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        if error.status != _NO_DEVICE:
            raise DeviceError(f"CUDA does not start ({error})") from error
        count = 0
    if count == 0:
        raise NoGpuError(f"no GPU is visible{_visibility()}")
    return int(count)


def find_gpu(cupy: ModuleType, name: str) -> int:
    """Return the number of the GPU "cuda:N", or of CuPy's current GPU for "cuda"."""
    runtime, count = cupy.cuda.runtime, count_gpus(cupy)
    needed = runtime.runtimeGetVersion() // 1000
    number = int(name.partition(":")[2] or runtime.getDevice())
    if number >= count:
        raise DeviceError(f"there is no {name}: the last visible GPU is cuda:{count - 1}{_visibility()}")
    capability = int(cupy.cuda.Device(number).compute_capability)
    if needed >= 13 and capability < _OLDEST_GPU_OF_CUDA_13:
        raise DeviceError(
            f"cuda:{number} has compute capability {capability / 10}, which CUDA {needed} does not support; "
            f"{_change_to(12000)}"
        )
    return number


def _visibility() -> str:
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    return "" if visible is None else f" (CUDA_VISIBLE_DEVICES is {visible!r})"


def install_command(driver: int | None = None) -> str:
    """Return the pip command that installs CuPy and the CUDA libraries that match the driver, if any."""
    major = _cuda_to_install(driver)
    return f'pip install -U "cupy-cuda{major}x[ctk]" "cuda-toolkit=={_TOOLKITS[major]}" {_cudss(major)}'


def cudss_install_command(cupy: ModuleType) -> str:
    return f"pip install {_cudss(cupy.cuda.runtime.runtimeGetVersion() // 1000)}"


def _cudss(major: int) -> str:
    return f'"nvidia-cudss-cu{major}>=0.8,<2"'


def _change_to(version: int) -> str:
    """Return advice on changing the CUDA version, which needs a new environment.

    Two CuPys cannot share one, and CUDA 13's libraries would be found before CUDA 12's.
    """
    return f"use a new environment with: {install_command(version)}"


def _cuda_to_install(driver: int | None = None) -> int:
    if driver is None:
        try:
            found = nvml.read_driver()
        except DeviceError:
            return 13
        # CUDA 13 dropped everything before compute capability 7.5.
        if any(card.capability.startswith(("5.", "6.", "7.0", "7.2")) for card in found.cards):
            return 12
        driver = found.cuda
    return 13 if driver >= 13000 else 12


def dotted(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"
