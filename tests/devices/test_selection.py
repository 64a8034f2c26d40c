"""Which device a solve gets, and what it is told when the GPU cannot be used."""

import subprocess
import sys
import warnings

import numpy as np
import pytest

import gpuipm
from gpuipm.devices.cuda import library
from gpuipm.newton.outlook import Outlook
from tests.devices.cuda.models import banded, solve
from tests.simulated_gpu import cupy

MODEL = banded(30)


def without_cusolver(name):
    raise library.MissingLibraryError(f"{name} is not installed")


def without_nvrtc(code):
    raise RuntimeError("CuPy failed to load libnvrtc.so.13")


CAUSES = {
    r"CuPy is not installed; install it with: pip install": lambda _, patch: patch.setitem(
        sys.modules, "cupy", None
    ),
    r"CuPy 12\.0 is too old": lambda _, patch: patch.setattr(cupy, "__version__", "12.0"),
    r"no NVIDIA driver": lambda machine, patch: patch.setattr(machine, "driver_version", 0),
    r"driver is too old: .* 12\.4 .* CUDA 13.*new environment.*cupy-cuda12x": lambda machine, patch: (
        patch.setattr(machine, "driver_version", 12040)
    ),
    r"compute capability 7\.0, which CUDA 13 .*new environment.*cupy-cuda12x": lambda machine, patch: (
        patch.setattr(machine, "capability", "70")
    ),
    r"no GPU is visible \(CUDA_VISIBLE_DEVICES is ''\)": lambda machine, patch: (
        patch.setattr(machine, "gpus", 0),
        patch.setenv("CUDA_VISIBLE_DEVICES", ""),
    ),
    r"libnvrtc": lambda _, patch: patch.setattr(cupy, "RawModule", without_nvrtc),
    r"cuSOLVER is not installed; install it with": lambda _, patch: patch.setattr(
        library, "locate", without_cusolver
    ),
}


@pytest.fixture(params=CAUSES, ids=lambda cause: " ".join(cause.split()[:3]))
def cause(request, machine, monkeypatch):
    CAUSES[request.param](machine, monkeypatch)
    return request.param


def test_fallback_warns_once_with_the_cause(cause):
    with pytest.warns(gpuipm.GpuipmWarning, match=cause) as caught:
        result = gpuipm.solve(MODEL, device="cuda")
    assert (result.status, result.device) == ("optimal", "cpu")
    assert [warning.filename for warning in caught] == [__file__]


def test_without_fallback_it_is_an_error(cause, monkeypatch):
    with pytest.raises(gpuipm.DeviceError, match=f"fallback=False.*{cause}"):
        solve(MODEL, fallback=False)
    monkeypatch.setenv("GPUIPM_REQUIRE_GPU", "1")
    with pytest.raises(gpuipm.DeviceError, match=f"GPUIPM_REQUIRE_GPU.*{cause}"):
        solve(MODEL)
    assert solve(MODEL, device="cpu").device == "cpu"


@pytest.mark.parametrize("presolve", [True, False])
def test_one_warning_even_if_the_loop_runs_twice_or_never(machine, monkeypatch, presolve):
    machine.driver_version = 0
    monkeypatch.setenv("GPUIPM_REQUIRE_GPU", "0")
    with pytest.warns(gpuipm.GpuipmWarning) as caught:
        result = gpuipm.solve(np.array([[1.0, -1.0]]), [1], [-1, 0], device="cuda", presolve=presolve)
    assert (result.status, len(caught)) == ("unbounded", 1)


def test_a_gpu_that_is_not_there(machine):
    with pytest.raises(gpuipm.DeviceError, match="there is no cuda:2: the last visible GPU is cuda:1"):
        solve(MODEL, device="cuda:2", fallback=False)


@pytest.mark.parametrize("version", [(0, 7, 1), (2, 0, 0)])
def test_an_unknown_cudss_is_passed_over_with_a_warning(machine, simulated_library, version):
    machine.cudss_version = version
    with pytest.warns(gpuipm.GpuipmWarning, match=r"gpuipm needs 0\.8 to 1\.x; using cuSOLVER"):
        result = solve(MODEL)
    assert (result.status, result.device, machine.calls["cudssCreate"]) == ("optimal", "cuda:0", 0)


def test_auto_warns_of_a_broken_gpu_but_not_of_an_absent_one(machine, monkeypatch):
    monkeypatch.setattr(Outlook, "seconds", lambda outlook, prices: 1.0 if prices.is_gpu else 100.0)
    machine.driver_version = 12000
    with pytest.warns(gpuipm.GpuipmWarning, match="driver is too old"):
        assert solve(MODEL, device="auto").device == "cpu"
    machine.driver_version = 0
    for module in (cupy, None):
        monkeypatch.setitem(sys.modules, "cupy", module)
        with warnings.catch_warnings(action="error"):
            assert solve(MODEL, device="auto", fallback=False).device == "cpu"
    monkeypatch.setenv("GPUIPM_REQUIRE_GPU", "1")
    with pytest.raises(gpuipm.DeviceError, match="CuPy is not installed"):
        solve(MODEL, device="auto")


def test_import_and_a_small_solve_do_not_even_look_for_cupy(request):
    script = """
import sys
class Watch:
    def find_spec(self, name, *rest):
        assert name not in ("cupy", "pynvml"), name
sys.meta_path.insert(0, Watch())
import gpuipm
print(gpuipm.solve([[1, 1]], [1], [1, 2], presolve=False).status)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=request.config.rootpath, capture_output=True, text=True
    )
    assert done.stdout == "optimal\n", done.stderr
