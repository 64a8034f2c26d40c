"""Finds out what is installed, as the labelled lines that `gpuipm doctor` prints."""

import importlib.metadata
import os
import platform
from collections.abc import Iterator

import gpuipm
from gpuipm.devices.cuda import nvml, probe
from gpuipm.devices.cuda.cudss import load_cudss
from gpuipm.devices.cuda.cusolver import CUSOLVER, CUSPARSE
from gpuipm.devices.cuda.device import CudaDevice
from gpuipm.devices.cuda.library import Library
from gpuipm.devices.cuda.limits import in_units
from gpuipm.devices.cuda.survey import card_prices
from gpuipm.devices.prices import FLOP_SHARE, MEMORY_SHARE
from gpuipm.errors import DeviceError
from gpuipm.options import usable_cpus

Facts = Iterator[tuple[str, str]]


def of_host() -> Facts:
    yield "gpuipm", gpuipm.__version__
    yield "Python", f"{platform.python_version()} on {platform.platform()}, {usable_cpus()} CPUs"
    yield "CPU", _processor()
    for package in ("numpy", "scipy"):
        yield package, importlib.metadata.version(package)
    for variable in ("CUDA_VISIBLE_DEVICES", "GPUIPM_REQUIRE_GPU"):
        if variable in os.environ:
            yield variable, repr(os.environ[variable])
    try:
        yield "CuPy", probe.import_cupy().__version__
    except DeviceError as error:
        yield "CuPy", "missing" if isinstance(error, probe.NoGpuError) else "unusable"


def of_driver() -> Facts:
    try:
        driver = nvml.read_driver()
    except DeviceError as error:
        yield "Driver", str(error)
        return
    yield "Driver", f"{driver.version}, for CUDA up to {probe.dotted(driver.cuda)}"
    for card in driver.cards:
        description = f"{card.name}, capability {card.capability}, {card.memory}, load {card.load}"
        yield f"GPU {card.bus}", f"not open to this process ({card.refusal})" if card.refusal else description


def of_gpu(device: CudaDevice) -> Facts:
    cuda, prices = device.xp.cuda, card_prices(device.name)
    yield "Testing", f"{device.name} at {cuda.Device().pci_bus_id}, {in_units(device.free_bytes())} free"
    flops, traffic = prices.flop_rate / FLOP_SHARE, prices.memory_rate / MEMORY_SHARE
    yield "Peak rates", f"{prices.card}: {flops / 1e12:.2g} Tflop/s in float64, {traffic / 1e9:,.0f} GB/s"
    yield "CUDA runtime", probe.dotted(cuda.runtime.runtimeGetVersion())
    yield "NVRTC", _dotted(cuda.nvrtc.getVersion())
    for binding in (CUSOLVER, CUSPARSE):
        yield binding.name, _dotted(Library(binding).version())
    try:
        yield "cuDSS", _dotted(load_cudss().version())
    except DeviceError as error:
        yield "cuDSS", f"{error}. A GPU seldom pays without it: {probe.cudss_install_command(device.xp)}"


def _processor() -> str:
    try:
        with open("/proc/cpuinfo") as file:
            return next((line.partition(":")[2].strip() for line in file if "model name" in line), "unknown")
    except OSError:
        return platform.processor() or "unknown"


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
