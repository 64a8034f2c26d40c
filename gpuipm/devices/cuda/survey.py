"""Lists the GPUs and prices them from their attributes. Nothing here makes a context on a GPU."""

from dataclasses import replace

from gpuipm.devices.cuda import probe
from gpuipm.devices.cuda.cudss import load_cudss
from gpuipm.devices.cuda.gpu import own_errors
from gpuipm.devices.prices import Prices, gpu_prices
from gpuipm.errors import DeviceError

_PROHIBITED = 2  # cudaComputeModeProhibited
_HALF_WIDTH = {(6, 0), (7, 0), (7, 2), (7, 5), (8, 0)}  # These have 64 float32 lanes in a multiprocessor.
_LANES = 128


def card_prices(name: str, library: str = "auto") -> Prices:
    """Return the prices of "cuda" or "cuda:N", or raise DeviceError. `library` is the option gpu_library."""
    cupy = probe.import_cupy()
    with own_errors(name):
        runtime, number = cupy.cuda.runtime, probe.find_gpu(cupy, name)
        card = runtime.getDeviceProperties(number)
        mode, processors, kilohertz, slowdown, memory_kilohertz, bus_bits = (
            runtime.deviceGetAttribute(attribute, number)
            for attribute in (
                runtime.cudaDevAttrComputeMode,
                runtime.cudaDevAttrMultiProcessorCount,
                runtime.cudaDevAttrClockRate,
                runtime.cudaDevAttrSingleToDoublePrecisionPerfRatio,
                runtime.cudaDevAttrMemoryClockRate,
                runtime.cudaDevAttrGlobalMemoryBusWidth,
            )
        )
    if mode == _PROHIBITED:
        raise DeviceError(f"the compute mode of cuda:{number} prohibits its use")
    lanes = _LANES // 2 if (card["major"], card["minor"]) in _HALF_WIDTH else _LANES
    # A fused multiply-add is two flops, and memory moves data twice in a cycle. A GPU that shares the host's
    # memory may report no clock for it.
    flops = 2e3 * kilohertz * processors * lanes / max(slowdown, 1)
    traffic = 2e3 * memory_kilohertz * bus_bits / 8 or 100e9
    prices = gpu_prices(
        f"cuda:{number}", card["name"].decode(), flops or 100e9, traffic, card["totalGlobalMem"]
    )
    return replace(prices, factors_indefinite=library != "cusolver" and _has_cudss())


def usable_gpus(library: str = "auto") -> list[Prices]:
    """Return the prices of each visible GPU that this installation supports.

    Raise DeviceError if there is none: NoGpuError if the machine has no GPU at all.
    """
    probe.require_driver()
    cupy = probe.import_cupy()
    found, errors = [], []
    for number in range(probe.count_gpus(cupy)):
        try:
            found.append(card_prices(f"cuda:{number}", library))
        except DeviceError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def _has_cudss() -> bool:
    try:
        load_cudss()
    except DeviceError:
        return False
    return True
