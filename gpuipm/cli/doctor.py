"""Runs `gpuipm doctor`, which reports what is installed, and tests or times the GPU against the CPU."""

import argparse
import json
import math
import time
import warnings
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, replace
from typing import Any

import gpuipm
from gpuipm.cli import installation
from gpuipm.cli.benchmark import table
from gpuipm.cli.benchmark.families import FAMILIES, Family
from gpuipm.cli.benchmark.trials import Rig, Trial, run_trials
from gpuipm.devices.batch import cuda as batch_kernels
from gpuipm.devices.cuda import ahead, probe, selftest, sources
from gpuipm.devices.cuda.device import CudaDevice, open_cuda
from gpuipm.devices.cuda.gpu import own_errors, using_gpu
from gpuipm.devices.selection import gpu_is_required
from gpuipm.errors import DeviceError, GpuipmError, GpuipmWarning
from gpuipm.options import usable_cpus

JSON_VERSION = 1
_MESH = FAMILIES[0]._replace(first_rows=64)  # Its factor is sparse, and has a tree of several levels.
_NETWORK = FAMILIES[1]._replace(first_rows=30)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--device", default="cuda", type=_gpu_name, help="the GPU to test: cuda or cuda:N")
    add("--benchmark", action="store_true", help="time generated models on the CPU and the GPU")
    add("--seconds", default=120.0, type=_seconds, help="about how long the benchmark takes (default 120)")
    add("--json", action="store_true", help="run the benchmark, and print it as JSON")
    add(
        "--compile",
        nargs="*",
        type=int,
        metavar="CAPABILITY",
        help="compile the kernels now, with no GPU: for all kinds, or for those such as 80 (A100)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Return 1 if a check fails, or if there is no GPU and GPUIPM_REQUIRE_GPU is set. Otherwise return 0."""
    if arguments.compile is not None:
        return _compile(arguments.compile)
    facts: dict[str, str] = {}

    def report(found: installation.Facts) -> None:
        for label, value in found:
            facts[label] = value
            if not arguments.json:
                print(f"{label:<22}{value}", flush=True)

    started = time.perf_counter()
    report(installation.of_host())
    report(installation.of_driver())
    rig, failed = Rig(), False
    try:
        with probe.cache_errors(), closing(open_cuda(arguments.device, threads=1)) as device:
            with own_errors(device.name):
                report(installation.of_gpu(device))
            rig = Rig(device.name, ("cuDSS", "cuSOLVER") if device.factors_indefinite else ("cuSOLVER",))
    except (DeviceError, MemoryError) as error:
        facts["The GPU cannot be used"], failed = str(error), gpu_is_required()
        if not arguments.json:
            print(f"\nThe GPU cannot be used: {error}")
            print("GPUIPM_REQUIRE_GPU is set, so that is an error." if failed else "Solves run on the CPU.")
    if arguments.benchmark or arguments.json:
        return int(_benchmark(rig, started, facts, arguments) or failed)
    return _self_test(rig) if rig.libraries else int(failed)


def _gpu_name(text: str) -> str:
    if not (text == "cuda" or (text.startswith("cuda:") and text[5:].isascii() and text[5:].isdigit())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a GPU: use cuda or cuda:N")
    return text


def _seconds(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")


def _compile(capabilities: list[int]) -> int:
    cupy = probe.import_cupy()
    for program in (sources.program(), batch_kernels.program()):
        for path in ahead.compile_all(cupy, program.source, capabilities):
            print(path, flush=True)
    return 0


def _benchmark(rig: Rig, started: float, facts: dict[str, str], arguments: argparse.Namespace) -> bool:
    """Return whether a solve failed. `started` is from before CuPy was imported."""
    trials: list[Trial] = []
    with ExitStack() as stack:
        if rig.libraries:  # "auto" takes the current GPU.
            stack.enter_context(using_gpu(probe.import_cupy(), int(rig.device.partition(":")[2])))
            _warm_up(rig, rig.libraries[0])
            rig = replace(rig, start_seconds=time.perf_counter() - started)
            if not arguments.json:
                print(f"{'Start':<22}{rig.start_seconds:.1f} s, which the times below leave out")
        for path in ("cpu", *rig.libraries[1:]):
            _warm_up(rig, path)
        for trial in run_trials(rig, arguments.seconds):
            if not arguments.json:
                table.print_trial(trial, not trials or trials[-1].family != trial.family)
            trials.append(trial)
    if arguments.json:
        head = {"version": JSON_VERSION, "machine": facts, **asdict(rig)}
        print(json.dumps({**head, "trials": [asdict(trial) for trial in trials]}, indent=1))
    return any(timing.fault for trial in trials for timing in trial.timings)


def _warm_up(rig: Rig, path: str) -> None:
    # A path that fails here fails in its first trial too, which reports it.
    with suppress(GpuipmError), warnings.catch_warnings(action="ignore"):
        if gpuipm.solve(_MESH.problem(0), max_iter=2, **rig.options(path)).status == "interrupted":
            raise KeyboardInterrupt


def _self_test(rig: Rig) -> int:
    print(f"\n{'Self-test against the CPU':<52}{'error':>9}{'seconds':>9}")
    checks = [
        *selftest.kernel_checks(),
        *selftest.solver_checks(),
        _solve_check("cuSOLVER", gpu_library="cusolver", linear_solver="cholesky"),
        _solve_check("cuDSS Cholesky", gpu_library="cudss", linear_solver="cholesky"),
        _solve_check("cuDSS LDL'", gpu_library="cudss", linear_solver="augmented"),
        _solve_check("conjugate gradients", _NETWORK),
        _solve_check("PDHG", _NETWORK, method="pdhg", linear_solver="auto", tol=1e-4),
    ]
    has_cudss = "cuDSS" in rig.libraries
    passed = [_passes(check, rig.device) for check in checks if has_cudss or not check.uses_cudss]
    if all(passed):
        print(f"\nAll {len(passed)} checks passed on {rig.device}.")
        return 0
    print(f"\n{passed.count(False)} of {len(passed)} checks failed. Please put this output in a bug report.")
    return 1


def _passes(check: selftest.Check, name: str) -> bool:
    print(f"{check.name:<52}", end="", flush=True)  # so that a crash shows where it was
    try:
        with closing(CudaDevice(name, usable_cpus(), use_cudss=check.uses_cudss)) as device:
            started = time.perf_counter()
            error = check.run(device)
    except Exception as failure:  # noqa: BLE001 - whatever went wrong belongs in the report
        print(f"FAILED: {type(failure).__name__}: {failure}")
        return False
    passed = error <= check.tolerance
    print(f"{error:>9.1e}{time.perf_counter() - started:>9.3f}  {'ok' if passed else 'FAILED'}")
    return passed


def _solve_check(name: str, family: Family = _MESH, **changes: Any) -> selftest.Check:
    options: dict[str, Any] = {**family.options, **changes}

    def compare(device: CudaDevice) -> float:
        problem = family.problem(0)
        with warnings.catch_warnings(action="error", category=GpuipmWarning):
            on_gpu = gpuipm.solve(problem, device=device.name, fallback=False, **options)
        if on_gpu.status != "optimal":
            raise DeviceError(f"it ended as {on_gpu.status}: {on_gpu.message}")
        expected = gpuipm.solve(problem, device="cpu").objective
        return abs(on_gpu.objective - expected) / (1 + abs(expected))

    return selftest.Check(
        f"a complete solve by {name}", compare, 10 * options.get("tol", 1e-8), "cuDSS" in name
    )
