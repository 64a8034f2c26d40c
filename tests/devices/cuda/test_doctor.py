import argparse
import json
import re
import sys
from types import SimpleNamespace

import pynvml
import pytest

import gpuipm
from gpuipm.cli import doctor
from gpuipm.cli.benchmark import families, trials
from gpuipm.devices.cuda import ahead, selftest, sources
from gpuipm.newton.outlook import Outlook
from tests.devices.cuda.models import banded, solve
from tests.simulated_gpu import cupy, toolchain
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


def test_a_forbidden_gpu_does_not_hide_the_driver_or_the_others(nvml, monkeypatch, capsys):
    def handle(index):
        if index == 0:
            raise pynvml.NVMLError(pynvml.NVML_ERROR_NO_PERMISSION)
        return index

    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(pynvml, "nvmlDeviceGetCount", lambda: 2)
    monkeypatch.setattr(pynvml, "nvmlDeviceGetHandleByIndex", handle)
    output = run_doctor(capsys)[1]
    assert "580.65" in output and "Test GPU" in output
    assert re.search(r"GPU number 0 +not open to this process \(Insufficient Permissions", output)


@pytest.fixture
def small_families(monkeypatch):
    monkeypatch.setattr(trials, "FAMILIES", [family._replace(first_rows=64) for family in families.FAMILIES])


def test_the_benchmark_times_each_path_and_judges_auto(machine, small_families, monkeypatch, capsys):
    install_libraries(machine, "cuDSS")
    monkeypatch.setattr(trials, "FAMILIES", trials.FAMILIES[:1])
    monkeypatch.setattr(Outlook, "seconds", lambda outlook, prices: 1.0 if prices.is_gpu else 100.0)
    status, output = run_doctor(capsys, "--benchmark", "--json", "--seconds", "0", "--device", "cuda:1")
    (trial,) = json.loads(output)["trials"]
    cpu, *others = trial["timings"]
    assert (status, machine.contexts, [each["path"] for each in others]) == (0, {1}, ["cuDSS", "cuSOLVER"])
    for each in others:
        assert each["speed_up"] == cpu["seconds"] / each["seconds"] and each["phases"]["factorisation"] > 0
    assert machine.calls["cusolverSpDcsrcholFactor"] > others[1]["iterations"]
    assert (trial["auto"]["device"], trial["auto"]["reason"][:15]) == ("cuda:1", "predicted 100 s")


def test_a_path_that_fails_fails_the_benchmark(machine, small_families, monkeypatch, capsys):
    install_libraries(machine, "cuSOLVER")
    monkeypatch.setattr(trials, "FAMILIES", trials.FAMILIES[:1])
    machine.failing_calls["cusolverSpDcsrcholSolve"] = 7
    status, output = run_doctor(capsys, "--benchmark", "--seconds", "0")
    assert (
        status == 1 and re.search(r"FAILED: .*cusolverSpDcsrcholSolve", output) and "auto took cpu" in output
    )


@pytest.mark.parametrize(
    ("cpu", "gpu", "cpu_is_good", "gpu_is_good"),
    [
        (("optimal", 10), ("optimal", 1), False, True),
        (("optimal", 2), ("optimal", 1), True, False),  # The start tips it.
        (("time_limit", 10), ("optimal", 1), False, True),
        (("time_limit", 2), ("optimal", 1), None, None),
    ],
)
def test_the_judgement_of_auto(cpu, gpu, cpu_is_good, gpu_is_good):
    cpu, gpu, rig = trials.Timing("cpu", *cpu), trials.Timing("cuDSS", *gpu), trials.Rig(start_seconds=3)
    assert trials._was_no_slower(cpu, gpu, rig) is cpu_is_good
    assert trials._was_no_slower(gpu, cpu, rig) is gpu_is_good


def test_without_a_gpu_the_benchmark_runs_on_the_cpu(small_families, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.delenv("GPUIPM_REQUIRE_GPU", raising=False)
    status, output = run_doctor(capsys, "--benchmark", "--seconds", "0")
    assert status == 0 and "Solves run on the CPU" in output and "auto took" not in output
    assert len(re.findall(r"^ +64 cpu +\d+( +\d+\.\d\d){7}$", output, re.MULTILINE)) == len(families.FAMILIES)


def test_the_real_compiler_makes_the_binaries_without_a_gpu(monkeypatch, tmp_path):
    real = toolchain.real_cupy()
    monkeypatch.setattr(ahead, "FOLDER", tmp_path / "new")
    paths = list(ahead.compile_all(real, 'extern "C" __global__ void nothing() {}'))
    assert {"sm_75", "sm_80", "sm_90", "sm_120"} <= {path.stem.split("-")[-1] for path in paths}
    assert all(b".text.nothing" in path.read_bytes() for path in paths)


def test_a_capability_that_the_compiler_does_not_know(capsys):
    toolchain.real_cupy()
    with pytest.raises(gpuipm.OptionError, match="does not know compute capability 8;"):
        run_doctor(capsys, "--compile", "8")


def test_a_solve_loads_the_binary_for_its_gpu(machine, simulated_library, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(ahead, "FOLDER", tmp_path)
    monkeypatch.setattr(ahead, "_compiled", lambda nvrtc, source, capability: source.encode())
    monkeypatch.setattr(cupy.cuda.nvrtc, "getSupportedArchs", lambda: (50, 80), raising=False)
    assert run_doctor(capsys, "--compile")[0] == 0 and not machine.contexts
    for capability in ("86", "87", "90"):
        machine.capability = capability
        assert solve(banded(30), max_iter=1, fallback=False).iterations == 1
        assert machine.calls["binary loaded"] == 1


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
