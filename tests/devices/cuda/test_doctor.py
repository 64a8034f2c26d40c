import argparse
import re
import sys
from types import SimpleNamespace

import pynvml
import pytest

from gpuipm.cli import doctor
from gpuipm.devices.cuda import selftest, sources
from tests.simulated_gpu.fixtures import install_libraries


def run_doctor(capsys, *words):
    parser = argparse.ArgumentParser()
    doctor.add_arguments(parser)
    return doctor.run(parser.parse_args(words)), capsys.readouterr().out


@pytest.fixture
def quick_checks(monkeypatch):
    monkeypatch.setattr(selftest.kernel_checks, "__defaults__", (300,))
    monkeypatch.setattr(selftest.solver_checks, "__defaults__", (90,))


@pytest.fixture
def nvml(monkeypatch):
    """What NVML answers: one GPU that refuses to tell its load, as a partitioned one does."""

    def refuse(handle):
        raise pynvml.NVMLError(pynvml.NVML_ERROR_NO_PERMISSION)

    card = SimpleNamespace(cuda=13000, capability=(8, 0), sessions=[])
    answers = {
        "nvmlInit": lambda: card.sessions.append("open"),
        "nvmlShutdown": card.sessions.pop,
        "nvmlSystemGetDriverVersion": lambda: "580.65",
        "nvmlSystemGetCudaDriverVersion": lambda: card.cuda,
        "nvmlDeviceGetCount": lambda: 1,
        "nvmlDeviceGetHandleByIndex": lambda index: index,
        "nvmlDeviceGetName": lambda handle: "Test GPU",
        "nvmlDeviceGetPciInfo": lambda handle: pynvml.nvmlPciInfo_t(busId=b"00000000:07:00.0"),
        "nvmlDeviceGetCudaComputeCapability": lambda handle: card.capability,
        "nvmlDeviceGetMemoryInfo": lambda handle: pynvml.c_nvmlMemory_t(total=2**35, free=2**34),
        "nvmlDeviceGetUtilizationRates": refuse,
    }
    for name, answer in answers.items():
        monkeypatch.setattr(pynvml, name, answer)  # fails if the real module has no such name
    yield card
    assert card.sessions == []


def test_self_test_passes(cuda_library, quick_checks, capsys):
    status, output = run_doctor(capsys)
    assert status == 0 and re.search(r"All \d+ checks passed on cuda:0", output), output
    assert re.search(r"^cuSOLVER sparse Cholesky +\d\.\de-\d+ +\d+\.\d+ +ok$", output, re.MULTILINE)
    assert "cuDSS LDL'" in output or cuda_library == "cuSOLVER"


def test_self_test_runs_every_kernel(machine, monkeypatch, capsys):
    install_libraries(machine, "cuDSS")
    monkeypatch.setattr(selftest.kernel_checks, "__defaults__", (1000,))
    monkeypatch.setattr(selftest.solver_checks, "__defaults__", (90,))
    assert run_doctor(capsys, "--device", "cuda:1")[0] == 0
    assert sources.program().kernels.keys() <= machine.calls.keys()


def test_a_failed_check_is_reported_and_the_rest_still_run(machine, quick_checks, capsys):
    install_libraries(machine, "cuDSS")
    machine.failing_calls["cusolverSpDcsrcholSolve"] = 7
    status, output = run_doctor(capsys)
    assert status == 1 and re.search(r"^[23] of \d+ checks failed", output, re.MULTILINE)
    assert "FAILED: DeviceError: cusolverSpDcsrcholSolve failed with cuSOLVER status 7" in output


@pytest.mark.parametrize(
    ("cuda", "capability", "wheel"), [(13000, (8, 0), "13x"), (12040, (8, 0), "12x"), (13000, (7, 0), "12x")]
)
def test_without_cupy_it_reports_the_gpu_and_the_wheel_for_it(
    nvml, monkeypatch, capsys, cuda, capability, wheel
):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.delenv("GPUIPM_REQUIRE_GPU", raising=False)
    nvml.cuda, nvml.capability = cuda, capability
    status, output = run_doctor(capsys)
    assert status == 0 and "580.65" in output
    assert re.search(r"07:00.0 +Test GPU, .*16\.0 GiB free of 32\.0 GiB, load unknown", output)
    assert f'CuPy is not installed; install it with: pip install -U "cupy-cuda{wheel}[ctk]"' in output


def test_no_gpu_is_a_failure_only_if_one_is_required(machine, monkeypatch, capsys):
    machine.driver_version = 0
    assert run_doctor(capsys)[0] == 0
    monkeypatch.setenv("GPUIPM_REQUIRE_GPU", "1")
    status, output = run_doctor(capsys)
    assert status == 1 and "no NVIDIA driver was found" in output


def test_a_device_that_is_no_gpu_is_refused(capsys):
    with pytest.raises(SystemExit):
        run_doctor(capsys, "--device", "cuda:x")
    assert "use cuda or cuda:N" in capsys.readouterr().err
