"""Faults of the machine end in the documented fallback, with their cause."""

import errno
import os
import subprocess
import sys
from types import FunctionType

import pytest

import gpuipm
from tests.devices.cuda.models import banded, solve
from tests.simulated_gpu import cupy, toolchain

MODEL = banded(30)
SCRIPT = """
import gpuipm, gpuipm.cli
print(gpuipm.solve([[1, 1]], [1], [1, 2], device="cuda", presolve=False).device)
gpuipm.cli.main(["doctor"])
"""


def as_cupy(function):
    """Return the function as if it were in CuPy's compiler."""
    return FunctionType(function.__code__, {**function.__globals__, "__name__": "cupy.cuda.compiler"})


def fill_the_disk(*arguments, **keywords):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_cache_folder_that_cannot_be_made(request, tmp_path):
    toolchain.real_cupy()
    (tmp_path / "file").touch()
    environment = {**os.environ, "CUPY_CACHE_DIR": str(tmp_path / "file" / "cache"), "GPUIPM_REQUIRE_GPU": ""}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=request.config.rootpath,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout[:4]) == (0, "cpu\n"), done.stderr
    for text in (done.stderr, done.stdout):
        assert "file/cache" in text and "set CUPY_CACHE_DIR" in text


@pytest.mark.parametrize("name", ["RawModule", "zeros"], ids=["at the start", "in the solve"])
def test_a_cache_that_cannot_be_written(machine, simulated_library, monkeypatch, name):
    monkeypatch.setattr(cupy, name, as_cupy(fill_the_disk))
    with pytest.warns(gpuipm.GpuipmWarning, match="No space left.*set CUPY_CACHE_DIR"):
        result = solve(MODEL)
    assert (result.status, result.device) == ("optimal", "cpu")


def test_an_oserror_of_the_callback_is_not_put_down_to_the_gpu(machine, simulated_library):
    with pytest.raises(OSError, match="No space left"):
        solve(MODEL, callback=fill_the_disk)


def test_a_busy_gpu_hands_over_to_the_cpu_and_leaves_the_others_usable(machine, simulated_library):
    machine.busy = {0}
    with pytest.warns(gpuipm.GpuipmWarning, match="cuda:0 failed.*46"):
        assert solve(MODEL).device == "cpu"
    assert solve(MODEL, device="cuda:1", fallback=False, max_iter=1).device == "cuda:1"
    assert machine.contexts == {1}
