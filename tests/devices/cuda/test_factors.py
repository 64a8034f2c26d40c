"""Each way to factorise, against a dense solve."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from gpuipm import InsufficientMemoryError
from gpuipm.devices import host
from gpuipm.devices.contract import SymmetricSystem
from gpuipm.devices.cuda import limits, selftest
from gpuipm.devices.cuda.assembly import assembly_bytes
from gpuipm.devices.cuda.device import CudaDevice
from gpuipm.devices.cuda.selftest import SOLVER_TOLERANCE, check_factor, sample_system
from gpuipm.support.clock import Clock
from tests.simulated_gpu.fixtures import install_libraries

SPARSE, BORDERED, DENSE = sample_system(100), sample_system(100, negatives=6), sample_system(20, dense=True)


@pytest.fixture
def device(cuda_library):
    with closing(CudaDevice("cuda")) as device:
        yield device


def test_the_solvers_of_the_self_test(device):
    checks = [check for check in selftest.solver_checks(90) if check.uses_cudss == device.factors_indefinite]
    assert len(checks) >= 2
    for check in checks:
        assert check.run(device) <= check.tolerance, check.name


def test_one_row(device):
    assert check_factor("cuSOLVER dense Cholesky", sample_system(1), device) <= SOLVER_TOLERANCE


@pytest.mark.parametrize("system", [SPARSE, BORDERED, DENSE], ids=["sparse", "bordered", "dense"])
@pytest.mark.parametrize("spoilt", [np.nan, np.inf])
def test_a_matrix_that_is_not_finite_is_refused(device, system, spoilt):
    system = SPARSE if system is BORDERED and not device.factors_indefinite else system
    factor, weights = device.factor(system, Clock()), device.upload(np.ones(system.B.shape[1]))
    good = np.where(system.negative, -1.0, 1.0)
    for row in (np.argmin(system.negative), np.argmax(system.negative)):
        diagonal = good.copy()
        diagonal[row] *= spoilt
        assert not factor.factorize(weights, device.upload(diagonal), 0.0)
        assert factor.factorize(weights, device.upload(good), 0.0)


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_pivot_thresholds_do_not_depend_on_the_scale(device, scale):
    factor, out = device.factor(SPARSE, Clock()), device.xp.empty(SPARSE.size)
    weights, rhs = np.full(SPARSE.B.shape[1], scale), np.arange(SPARSE.size, dtype=float)
    assert factor.factorize(device.upload(weights), device.upload(np.full(SPARSE.size, scale)), 0.0)
    factor.solve(device.upload(rhs), out)
    x = scale * device.download(out)
    assert SPARSE.B @ (SPARSE.B.T @ x) + x == pytest.approx(rhs, abs=1e-9)


def test_cusolver_takes_no_negative_rows(machine):
    with closing(CudaDevice("cuda")) as device, pytest.raises(ValueError, match="only cuDSS"):
        device.factor(BORDERED, Clock())


@pytest.mark.parametrize("system", [SPARSE, BORDERED, DENSE], ids=["sparse", "bordered", "dense"])
def test_closing_a_factor_releases_all_of_it(machine, simulated_library, system):
    system = SPARSE if system is BORDERED and simulated_library == "cuSOLVER" else system
    with closing(CudaDevice("cuda")) as device:
        factor = device.factor(system, Clock())
        assert machine.used > 0 and machine.library_objects > 0
        factor.close()
        factor.close()
        assert machine.used == machine.library_objects == 0


@pytest.mark.parametrize(
    "system", [sample_system(300), sample_system(60, dense=True)], ids=["sparse", "dense"]
)
def test_the_estimate_covers_what_is_allocated(machine, simulated_library, system):
    with closing(CudaDevice("cuda")) as device:
        device.factor(system, Clock())
        assert machine.used <= assembly_bytes(system) + 16 * system.factor_nonzeros <= 3 * machine.used


def test_a_factor_that_does_not_fit_is_named_before_anything_is_allocated(machine):
    machine.memory = 2**30
    with closing(CudaDevice("cuda")) as device, pytest.raises(InsufficientMemoryError) as raised:
        device.factor(
            replace(sample_system(400), factor_nonzeros=10**9, negative=np.zeros(10**5, bool)), Clock()
        )
    what = "the Cholesky factor (100,000 rows, 1,000,000,000 entries)"
    assert str(raised.value) == f"{what} needs 11.2 GiB, but cuda:0 has 1.0 GiB free"
    assert machine.allocations == 0


def test_a_factor_past_32_bits_never_reaches_cusolver(machine):
    machine.memory = 2**40
    with closing(CudaDevice("cuda")) as device, pytest.raises(InsufficientMemoryError, match="32-bit"):
        device.factor(replace(SPARSE, factor_nonzeros=2**31, negative=np.zeros(10**5, bool)), Clock())
    assert machine.calls["cusolverSpCreate"] == 0


def test_a_matrix_past_32_bits_is_refused(machine, simulated_library, monkeypatch):
    with closing(CudaDevice("cuda")) as device:
        with pytest.raises(InsufficientMemoryError, match="2,147,483,648 entries; 32-bit"):
            device.upload_indices(np.array([0, 2**31]))
        monkeypatch.setattr(limits, "LARGEST_INDEX", SPARSE.pattern.nnz)
        with pytest.raises(InsufficientMemoryError, match=r"the Newton matrix has .* 32-bit"):
            device.factor(SPARSE, Clock())
        with pytest.raises(InsufficientMemoryError, match=r"the constraint matrix has .* 32-bit"):
            device.matrix(SPARSE.B)


def test_the_shift_mends_dependent_rows_of_an_augmented_system(machine):
    """Two equal rows with almost no diagonal, after their column: each pivot starts from 3^2 / 2."""
    install_libraries(machine, "cuDSS")
    C, shift = sp.csc_array([[0, 0, 3.0], [0, 0, 3], [3, 3, 0]]), 1e-6
    negative, order = np.array([False, False, True]), np.array([2, 0, 1])
    system = SymmetricSystem(sp.csc_array((3, 1)), C, negative, C.tocsr(), order, 6, 14.0)
    with closing(CudaDevice("cuda")) as device:
        factor, out = device.factor(system, Clock()), device.xp.empty(3)
        assert factor.factorize(device.xp.ones(1), device.upload(np.array([1e-30, 1e-30, -2])), shift)
        factor.solve(device.upload(np.array([1.0, -1, 0])), out)
        assert device.download(out)[:2] == pytest.approx(np.array([1, -1]) / (4.5 * shift), rel=1e-5)


@pytest.fixture
def heavy_fill(machine):
    """A system whose factor is far larger than its matrix, on a GPU with room for the matrix alone."""
    install_libraries(machine, "cuDSS")
    system = sample_system(600)
    system = replace(system, order=system.order[::-1])  # the full rows go first
    machine.memory = assembly_bytes(system) + 300_000
    with closing(CudaDevice("cuda")) as device:
        yield system, device


def test_cudss_takes_hybrid_memory_when_the_factor_does_not_fit(heavy_fill):
    assert check_factor("cuDSS Cholesky in hybrid memory", *heavy_fill) <= SOLVER_TOLERANCE


def test_hybrid_memory_leaves_room_for_the_loop(machine, heavy_fill):
    system, device = heavy_fill
    machine.memory += limits.loop_bytes(system)
    factor = device.factor(system, Clock())
    assert factor.factorize(device.xp.ones(system.B.shape[1]), device.xp.ones(system.size), 0.0)
    assert factor.name.endswith("in hybrid memory")
    assert device.free_bytes() >= limits.loop_bytes(system)


def test_hybrid_memory_needs_room_on_the_host(heavy_fill, monkeypatch):
    system, device = heavy_fill
    monkeypatch.setattr(host, "free_memory", lambda: 2**19)
    with pytest.raises(
        InsufficientMemoryError, match=r"600 rows.*even in hybrid memory.*the host has 512 KiB"
    ):
        device.factor(system, Clock())
