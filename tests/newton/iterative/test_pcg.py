"""The Newton-system contract for conjugate gradients, on the CPU and on the GPU."""

from contextlib import closing

import numpy as np
import pytest
import scipy.sparse as sp

from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.devices.cuda import iterative
from gpuipm.network import min_cost_flow
from gpuipm.newton.chooser import choose_system
from gpuipm.newton.contract import Accuracy, Context
from gpuipm.newton.iterative.conjugate_gradients import ConjugateGradients, Ending
from gpuipm.newton.iterative.low_rank import UpdatedFactor
from gpuipm.newton.iterative.preconditioners import make_preconditioner
from gpuipm.options import CHOICES, Options
from gpuipm.result import Stats
from gpuipm.support.clock import Clock
from tests.network.graphs import as_problem, assert_exactly_optimal, feasible_network

PRECONDITIONERS = CHOICES["preconditioner"]
RNG = np.random.default_rng(0)
NETWORK = as_problem(*feasible_network(30, 120)).A
MATRICES = {
    "network": NETWORK,
    "scaled network": sp.csc_array(sp.diags_array(RNG.choice([-3.0, 0.2, 7.0], 30)) @ NETWORK),
    "general": sp.csc_array(RNG.normal(size=(15, 40)) * (RNG.random((15, 40)) < 0.25)),
    "empty row": sp.csc_array([[1.0, 2.0, 0.0], [0.0, 0.0, 0.0]]),
    "no rows": sp.csc_array((0, 3)),
}


@pytest.fixture
def cpu():
    with closing(CpuDevice(1)) as device:
        yield device


def check_contract(device, A, **options):
    rng, (rows, columns), stats = np.random.default_rng(1), A.shape, Stats()
    dx, dy = device.xp.empty(columns), device.xp.empty(rows)
    system = choose_system(Context(device, A, device.matrix(A), 1e-14, Clock(), stats), Options(**options))
    with closing(system):
        for spread in (0.0, 2.0):
            H, f, g = (
                np.exp(spread * rng.normal(size=columns)),
                rng.normal(size=columns),
                A @ rng.random(columns),
            )
            given = [device.upload(vector.copy()) for vector in (H, f, g)]
            system.factorize(given[0])
            system.solve(given[1], given[2], dx, dy, Accuracy(1e-7, 1e-7))
            x, y = device.download(dx), device.download(dy)
            np.testing.assert_allclose(A @ x, g, atol=2e-7, rtol=0)
            np.testing.assert_allclose(A.T @ y - H * x, f, atol=1e-7, rtol=0)
            assert all(map(np.array_equal, map(device.download, given), (H, f, g)))
    system.close()


def preconditioned(device, name, A, weights, rhs):
    matrix, weights = device.normal_matrix(A, device.matrix(A)), device.upload(weights)
    preconditioner, out = make_preconditioner(name, device, A, matrix, Clock()), device.xp.empty(len(rhs))
    matrix.update(weights, 0.0, 0.5)
    preconditioner.update(weights)
    preconditioner.apply(device.upload(rhs), out)
    return device.download(out)


def started(device, A, H, g):
    gradients = ConjugateGradients(Context(device, A, device.matrix(A), 0.0, Clock(), Stats()))
    gradients.update(device.upload(H))
    gradients.begin(device.xp.zeros(len(H)), device.upload(g), 1e-9)
    return gradients


def unchanged(residual, out):
    out[...] = residual


@pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
@pytest.mark.parametrize("name", MATRICES)
def test_contract_on_the_cpu(cpu, name, preconditioner):
    check_contract(cpu, MATRICES[name], linear_solver="pcg", preconditioner=preconditioner)


@pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
def test_contract_on_the_gpu(cuda_device, preconditioner):
    for A in MATRICES.values():
        check_contract(cuda_device, A, linear_solver="pcg", preconditioner=preconditioner)


@pytest.mark.parametrize("name", ["network", "general"])
def test_contract_of_the_adaptive_method(cpu, name):
    check_contract(cpu, MATRICES[name], linear_solver="adaptive")


def test_updates_take_in_the_weights_that_grew_the_most(cpu):
    rng = np.random.default_rng(0)
    A, old, rhs, out = rng.normal(size=(8, 20)), rng.uniform(1, 2, 20), rng.normal(size=8), np.empty(8)
    new = old * np.r_[1e5, 1e4, 1e3, 1e-3, np.ones(16)]

    def solve(residual, result):
        result[...] = np.linalg.solve((A * old) @ A.T, residual)

    factor = UpdatedFactor(cpu, sp.csc_array(A), solve, old)
    for most, made in ((10, 3), (2, 2), (0, 0)):
        assert factor.update(new, most) == made
        factor.apply(rhs, out)
        assert (A * np.r_[new[:made], old[made:]]) @ A.T @ out == pytest.approx(rhs, abs=1e-7)


@pytest.mark.parametrize("name", ["spanning-tree", "incomplete-cholesky"])
def test_a_path_with_parallel_arcs_is_inverted_exactly(cpu, name):
    path = sp.diags_array([RNG.normal(size=9), RNG.normal(size=9)], offsets=[0, -1], shape=(10, 9))
    A = sp.csc_array(sp.hstack([path, abs(path), sp.eye_array(10, 1)]))
    A = A if name == "spanning-tree" else sp.csc_array(sp.hstack([A, np.ones((10, 1))]))
    weights, rhs = RNG.random(A.shape[1]), RNG.normal(size=10)
    expected = np.linalg.solve((A * weights) @ A.T.toarray() + 0.5 * np.eye(10), rhs)
    np.testing.assert_allclose(preconditioned(cpu, name, A, weights, rhs), expected, atol=1e-7)


def test_incomplete_cholesky_shifts_its_diagonal_after_a_breakdown(cpu):
    """Kershaw's matrix is positive definite, yet its incomplete factor has a negative pivot."""
    kershaw = np.array([[3, -2, 0, 2], [-2, 3, -2, 0], [0, -2, 3, -2], [2, 0, -2, 3.0]])
    factor = cpu.incomplete_factor(lower := sp.csr_array(np.tril(kershaw, -1)), np.arange(4), Clock())
    assert not factor.factorize(lower.data, np.diag(kershaw).copy(), 0.0, 0.0)
    assert factor.factorize(lower.data, np.diag(kershaw).copy(), 0.5, 0.0)
    A, weights = sp.csc_array(np.random.default_rng(0).normal(size=(4, 2))), np.full(2, 1e30)
    assert np.ones(4) @ preconditioned(cpu, "incomplete-cholesky", A, weights, np.ones(4)) > 0


@pytest.mark.parametrize("name", PRECONDITIONERS[1:])
def test_the_gpu_applies_the_same_preconditioner(cpu, cuda_device, name, monkeypatch):
    monkeypatch.setattr(iterative, "WIDE_LEVEL", 100)
    monkeypatch.setattr(cpu, "solves_by_levels", True)  # the same order of the rows
    A = as_problem(*feasible_network(1500, 2500)).A
    if name == "lq":  # it inverts A A', which is singular for a network: the answer would be rounding error
        A = sp.hstack([A, sp.eye_array(1500)], format="csc")
    arguments = name, A, RNG.random(A.shape[1]), RNG.normal(size=1500)
    np.testing.assert_allclose(
        preconditioned(cuda_device, *arguments), preconditioned(cpu, *arguments), atol=1e-11
    )


def test_the_gpu_is_waited_for_once_in_several_steps(cuda_device, monkeypatch):
    gradients, waits = started(cuda_device, NETWORK, np.ones(120), NETWORK @ RNG.random(120)), []
    download = cuda_device.download
    monkeypatch.setattr(cuda_device, "download", lambda array: waits.append(1) or download(array))
    assert gradients.run(unchanged, 100, 100) is Ending.CONVERGED
    assert 0 < 5 * len(waits) <= gradients.steps


def test_a_solve_starts_from_the_last_direction(cpu):
    g = NETWORK @ RNG.random(120)
    gradients = started(cpu, NETWORK, np.ones(120), g)
    gradients.run(unchanged, 100, 100)
    first = gradients.steps
    gradients.begin(np.zeros(120), -3 * g, 1e-6)
    assert gradients.run(unchanged, 100, 100) is Ending.CONVERGED and gradients.steps < first / 4


def test_breakdown_and_stagnation_are_told_apart(cpu):
    A, H, g = sp.csc_array(sp.eye_array(200)), np.logspace(0, 12, 200), np.ones(200)
    assert started(cpu, A, H, g).run(unchanged, 500, 10) is Ending.STAGNATED
    assert started(cpu, A, H, g).run(unchanged, 3, 10) is Ending.OUT_OF_STEPS
    assert started(cpu, A, H, g).run(lambda r, out: np.negative(r, out=out), 9, 9) is Ending.BROKE_DOWN
    assert started(cpu, A, H, g * np.nan).run(unchanged, 9, 9) is Ending.BROKE_DOWN


def test_a_network_solves_on_the_gpu(cuda_library):
    network = feasible_network(40, 200)
    result = min_cost_flow(*network, device="cuda", linear_solver="pcg", preconditioner="spanning-tree")
    assert_exactly_optimal(result, *network)
    assert result.device.startswith("cuda") and result.stats.pcg_iterations > 0
