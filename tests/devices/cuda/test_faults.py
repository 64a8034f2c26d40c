"""Faults injected into a solve end as promised, and leave nothing behind."""

import functools

import numpy as np
import pytest

from gpuipm import DeviceError, GpuipmWarning, InsufficientMemoryError
from gpuipm.devices.cuda.cudss import CUDSS
from gpuipm.devices.cuda.cusolver import CUSOLVER, CUSPARSE
from gpuipm.devices.cuda.factor import CudaFactor
from tests.devices.cuda import models
from tests.devices.cuda.models import banded, full
from tests.simulated_gpu.fixtures import bytes_in_use

SPARSE, BORDERED = banded(60), banded(300, dense_columns=2)
ALLOC_FAILED, EXECUTION_FAILED, ILLEGAL_ADDRESS = 2, 5, 700

solve = functools.partial(models.solve, linear_solver="cholesky")  # named, so that no other takes over


def assert_falls_back(machine, problem, cause, **options):
    with pytest.warns(GpuipmWarning, match=cause) as caught:
        result = solve(problem, **options)
    assert (len(caught), result.status, result.device) == (1, "optimal", "cpu")
    assert machine.library_objects == 0


@pytest.mark.parametrize("problem", [SPARSE, BORDERED, full()], ids=["sparse", "bordered", "dense"])
def test_bad_pivots_raise_the_regularisation(machine, simulated_library, monkeypatch, problem):
    shifts, start = [], CudaFactor.factorize
    monkeypatch.setattr(CudaFactor, "factorize", lambda *given: (shifts.append(given[-1]), start(*given))[1])

    def spoil_two_factorisations(record):
        if record.iteration == 2:
            shifts.clear()
            machine.bad_pivots = 2

    result = solve(problem, callback=spoil_two_factorisations)
    assert (result.status, result.device, machine.bad_pivots) == ("optimal", "cuda:0", 0)
    assert shifts[0] < shifts[1] < shifts[2]


def test_a_small_gpu_hands_over_to_the_cpu(machine, simulated_library):
    machine.memory = 150_000 if simulated_library == "cuDSS" else 300_000  # A split matrix is uploaded too.
    assert_falls_back(
        machine, BORDERED, r"the Newton matrix \([\d,]+ entries\) needs \d+ KiB, but cuda:0 has"
    )
    with pytest.raises(InsufficientMemoryError, match=r"fallback=False.*needs \d+ KiB"):
        solve(BORDERED, fallback=False)


def test_pcg_takes_over_from_a_factor_that_does_not_fit(machine, simulated_library, monkeypatch):
    monkeypatch.setattr("gpuipm.devices.cuda.factor.assembly_bytes", lambda system: 3 * machine.memory)
    result = solve(SPARSE, linear_solver="auto", fallback=False)
    assert (result.status, result.device, result.stats.linear_solver) == ("optimal", "cuda:0", "pcg")
    assert "needs 24.0 GiB, but cuda:0 has 8.0 GiB free" in result.stats.linear_solver_reason


def test_memory_can_run_out_at_any_allocation(machine, simulated_library):
    solve(BORDERED, max_iter=1)
    for number in np.unique(np.geomspace(1, machine.allocations, 25).astype(int)):
        machine.failing_allocation = machine.allocations + number
        assert_falls_back(machine, BORDERED, "Out of memory")
    machine.failing_allocation = machine.allocations + 100
    with pytest.raises(InsufficientMemoryError):
        solve(BORDERED, fallback=False)
    assert bytes_in_use(machine) == 0


@pytest.mark.parametrize("status", [ALLOC_FAILED, EXECUTION_FAILED])
def test_any_library_call_can_fail(machine, simulated_library, status):
    solve(BORDERED, max_iter=1)
    bound = {*CUSOLVER.functions, *CUSPARSE.functions, *CUDSS.functions}
    used = [
        name
        for name in sorted(bound & machine.calls.keys())
        if "Destroy" not in name and "Property" not in name
    ]
    assert len(used) >= 9
    for name in used:
        machine.failing_calls = {name: status}
        with pytest.raises(InsufficientMemoryError if status == ALLOC_FAILED else DeviceError, match=name):
            solve(BORDERED, fallback=False, gpu_library=simulated_library.lower())
        assert machine.library_objects == 0
    assert_falls_back(machine, BORDERED, used[-1], gpu_library=simulated_library.lower())
    assert bytes_in_use(machine) == 0


@pytest.mark.parametrize(("status", "cause"), [(ALLOC_FAILED, "ran out of memory"), (ILLEGAL_ADDRESS, "700")])
@pytest.mark.parametrize("call", ["cudaMemGetInfo", "product_add_leading"])
def test_a_cuda_error_hands_over_to_the_cpu(machine, simulated_library, call, status, cause):
    machine.failing_calls[call] = status
    assert_falls_back(machine, SPARSE, cause)


def test_a_solve_leaves_no_memory_behind(machine, simulated_library):
    assert solve(BORDERED).status == "optimal"
    assert machine.used == 0  # without the help of the garbage collector


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_an_error_in_the_callback_releases_the_gpu(machine, simulated_library, error):
    def fail(record):
        if record.iteration == 2:
            raise error

    if error is KeyboardInterrupt:
        assert solve(SPARSE, callback=fail).status == "interrupted"
    else:
        with pytest.raises(error) as raised:
            solve(SPARSE, callback=fail)
        assert raised.type is error
        del raised
    assert machine.library_objects == bytes_in_use(machine) == 0
