"""Fixtures that make device="cuda" work: on the simulated GPU, or on a real one under `pytest -m gpu`."""

import gc
import sys
from contextlib import closing

import pytest

from gpuipm.devices.cuda import library, probe
from gpuipm.devices.cuda.device import CudaDevice
from gpuipm.errors import DeviceError
from tests.simulated_gpu import cupy, toolchain
from tests.simulated_gpu.machine import Machine


def pytest_collection_modifyitems(config, items):
    """Tests on real hardware run only when -m asks for them."""
    if "gpu" not in config.option.markexpr:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("gpu")])
        items[:] = [item for item in items if not item.get_closest_marker("gpu")]


@pytest.fixture
def machine(monkeypatch):
    """The simulated machine, without cuDSS. Afterwards nothing may be left open, or have been refused."""
    machine = Machine()
    monkeypatch.setattr(Machine, "current", machine)
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setattr(library, "locate", machine.locate)
    monkeypatch.delenv("GPUIPM_REQUIRE_GPU", raising=False)
    yield machine
    assert machine.refusals == []
    assert (machine.library_objects, machine.allocators, machine.captures) == (0, [], {})


@pytest.fixture(params=["simulated", pytest.param("real", marks=pytest.mark.gpu)])
def gpu(request, monkeypatch):
    """The simulated Machine, or None on real hardware. Falling back to the CPU is an error on both."""
    if request.param == "simulated":
        machine = request.getfixturevalue("machine")
    else:
        machine = None
        try:
            probe.find_gpu(probe.import_cupy(), "cuda")
        except DeviceError as error:
            pytest.skip(f"needs a real GPU: {error}")
    monkeypatch.setenv("GPUIPM_REQUIRE_GPU", "1")
    return machine


@pytest.fixture(params=["forwards", "backwards"])
def cuda_device(request, gpu):
    """An open CudaDevice for tests of kernels, in both thread orders. It needs none of NVIDIA's wheels."""
    if gpu:
        gpu.backwards = request.param == "backwards"
    with closing(CudaDevice("cuda", use_cudss=False)) as device:
        yield device


@pytest.fixture(params=["cuSOLVER", "cuDSS"])
def cuda_library(request, gpu, monkeypatch):
    """For whole solves: makes device="cuda" use each library in turn, and gives its name."""
    if gpu:
        install_libraries(gpu, request.param)
    elif request.param == "cuSOLVER":
        monkeypatch.setattr("gpuipm.devices.cuda.device._cudss_is_usable", lambda: False)
    else:
        try:
            library.locate("cuDSS")
        except library.MissingLibraryError:
            toolchain.missing("cuDSS")
    return request.param


@pytest.fixture(params=["cuSOLVER", "cuDSS"])
def simulated_library(request, machine):
    """Like cuda_library, for tests that inject faults or read counters."""
    install_libraries(machine, request.param)
    return request.param


def install_machine(gpus=2, library_name="cuDSS"):
    """Give this process a simulated machine for good, and return it. It is for workers and benchmarks."""
    machine = Machine.current = Machine()
    machine.gpus, sys.modules["cupy"], library.locate = gpus, cupy, machine.locate
    install_libraries(machine, library_name)
    return machine


def install_libraries(machine, name):
    toolchain.stand_in_libraries()  # skips now, not in the middle of a solve, if the headers are missing
    machine.cudss_version = (1, 0, 0) if name == "cuDSS" else None


def bytes_in_use(machine):
    gc.collect()
    return machine.used
