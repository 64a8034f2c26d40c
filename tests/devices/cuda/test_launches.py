"""How much the host asks of a GPU: launches, kernels to compile, checks, and waits for its clocks."""

from contextlib import closing, nullcontext

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from gpuipm.devices.cuda.device import CudaDevice
from gpuipm.newton.iterative.preconditioners import LONGEST_BY_LEVELS, IncompleteCholesky
from gpuipm.support.clock import Clock, exact_phases
from tests.devices.cuda.models import banded, full, solve
from tests.simulated_gpu.fixtures import install_libraries


def with_diagonal_Q(problem):
    names = "c", "A", "row_lower", "row_upper", "lower", "upper"
    return gpuipm.Problem(**{name: getattr(problem, name) for name in names}, Q=sp.eye_array(len(problem.c)))


MODELS = {
    "sparse": banded(),
    "dense": full(),
    "free columns": banded(free=10),
    "dense columns": banded(dense_columns=3),
    "quadratic": with_diagonal_Q(banded()),
}


@pytest.mark.parametrize("name", MODELS)
def test_an_iteration_takes_few_launches_and_a_solve_few_of_cupys_kernels(machine, name):
    install_libraries(machine, "cuDSS")
    readings = []
    result = solve(MODELS[name], callback=lambda _: readings.append(machine.launches))
    assert (result.status, result.device) == ("optimal", "cuda:0")
    assert 20 < np.median(np.diff(readings)) <= 50
    assert len(machine.cupy_kernels) <= 5, machine.cupy_kernels


@pytest.mark.parametrize("preconditioner", ["diagonal", "incomplete-cholesky", "spanning-tree"])
def test_a_block_of_pcg_steps_is_one_launch(machine, simulated_library, preconditioner):
    result = solve(banded(30), linear_solver="pcg", preconditioner=preconditioner, max_iter=2)
    assert result.stats.pcg_iterations == CudaDevice.steps_per_wait * machine.graph_launches > 0
    assert len(machine.cupy_kernels) <= 5, machine.cupy_kernels


def test_a_launch_is_checked_once_for_each_kind_of_arguments(machine, monkeypatch):
    checks, check = [], CudaDevice._check
    monkeypatch.setattr(CudaDevice, "_check", lambda *given: checks.append(given[1]) or check(*given))
    with closing(CudaDevice("cuda")) as device:
        x = device.upload(np.ones(3))
        for factor in (2.0, 3.0, 5, 7, np.float32(0.5)):
            device.sweep("scale", 3, factor, x, x)
        assert (device.download(x).tolist(), checks) == ([105] * 3, ["pass_scale"] * 3)


def test_incomplete_cholesky_has_few_levels_and_a_warp_for_long_rows(machine):
    rows = 2 * LONGEST_BY_LEVELS
    chain = sp.eye_array(rows) + sp.eye_array(rows, k=-1)
    groups = sp.kron(sp.eye_array(rows // 64), np.ones((64, 1)))
    with closing(CudaDevice("cuda")) as device:
        for parts, most_levels, lanes in (([chain, np.ones((rows, 1))], 3, 2), ([chain, groups], 66, 32)):
            A = sp.hstack(parts, format="csc")
            factor = IncompleteCholesky(device, A, None, Clock())._factor
            assert len(factor._levels._widths) <= most_levels and factor._lower.lanes == lanes


@pytest.mark.parametrize("is_exact", [True, False])
def test_exact_phases_end_with_the_gpu_idle(machine, simulated_library, monkeypatch, is_exact):
    idle, leave = [], Clock.__exit__
    monkeypatch.setattr(Clock, "__exit__", lambda *given: (leave(*given), idle.append(machine.is_idle))[0])
    with exact_phases() if is_exact else nullcontext():
        assert solve(banded(30), max_iter=2).device == "cuda:0"
    assert len(idle) > 10 and all(idle) == is_exact
