import sys

import numpy as np
import pytest

import gpuipm
from gpuipm.batch.lockstep import loop, sizing
from gpuipm.batch.scenarios import solve_batch
from gpuipm.devices.batch import cuda
from tests.batch.members import (
    as_problems,
    assert_like_single_solves,
    mixed_vectors,
    scaled_vectors,
    was_batched,
)
from tests.devices.cuda.test_nvidia_tools import compile_as_cupy_does
from tests.generated import planted_model, planted_quadratic
from tests.simulated_gpu.fixtures import bytes_in_use, install_libraries

SMALL = planted_model(0, m=5, n=9)[0]


@pytest.fixture
def cupy(gpu):
    if gpu:
        install_libraries(gpu, "cuDSS")
    return sys.modules["cupy"]


@pytest.fixture
def simulated(machine):
    install_libraries(machine, "cuDSS")
    return machine


@pytest.mark.parametrize(
    ("problem", "backwards"),
    [
        (planted_model(1, m=36, n=40, per_column=30)[0], False),
        (planted_quadratic(1, False, m=5, n=12)[0], True),
    ],
)
def test_a_batch_on_the_gpu_matches_the_cpu(gpu, cupy, problem, backwards):
    if gpu:
        gpu.backwards = backwards
    vectors = scaled_vectors(problem, 9)
    batch, expected = (solve_batch(problem, **vectors, device=device) for device in ("cuda", "cpu"))
    assert {(result.device, was_batched(result)) for result in batch} == {("cuda:0", True)}
    np.testing.assert_allclose(batch.objective, expected.objective, rtol=1e-7)
    assert np.abs(batch.iterations - expected.iterations).max() <= 1


@pytest.mark.parametrize("linear_solver", ["cholesky", "augmented"])
def test_large_members_are_one_matrix_for_the_library(simulated, monkeypatch, linear_solver):
    monkeypatch.setattr(sizing, "LIBRARY_ROWS", 1)
    vectors = scaled_vectors(SMALL, 12)
    batch = solve_batch(SMALL, **vectors, device="cuda", fallback=False, linear_solver=linear_solver)
    assert all(map(was_batched, batch)) and not simulated.calls["factorise_members"]
    assert_like_single_solves(batch, as_problems(SMALL, vectors))


def test_a_mixed_batch_that_is_given_on_the_gpu_has_its_results_there(cupy):
    problem = planted_model(1, m=4, n=5)[0]
    vectors = mixed_vectors(problem, 8, 0)
    vectors["lower"][0], vectors["upper"][0], vectors["row_lower"][0], vectors["row_upper"][0] = 0, 1, 99, 99
    given = {name: rows if name == "lower" else cupy.asarray(rows) for name, rows in vectors.items()}
    expected = solve_batch(problem, **vectors, device="cpu")
    assert len(set(expected.status)) == 3
    for device in ("auto", "cpu"):
        batch = solve_batch(problem, **given, device=device)
        assert list(batch.status) == list(expected.status)
        np.testing.assert_allclose(batch.x.get(), expected.x, atol=1e-5)
        rays = [ray for result in batch for ray in (result.dual_ray, result.primal_ray) if ray is not None]
        assert all(isinstance(array, cupy.ndarray) for array in (batch.y, batch.z, batch[0].x, *rays))
    given["c"][2, 3] = np.nan
    with pytest.raises(gpuipm.ModelError, match=r"member 2: c\[3\] is nan"):
        solve_batch(problem, **given)


def test_the_vectors_of_a_batch_on_the_gpu_never_reach_the_host(simulated):
    cupy, n, rng = sys.modules["cupy"], 600, np.random.default_rng(0)
    problem = gpuipm.Problem(c=1, A=np.ones((1, n)), row_lower=n / 2, row_upper=n / 2, upper=1)
    moved, costs = [], rng.random(n)
    for count in (8, 16):
        given = cupy.asarray(np.tile(costs, (count, 1)))
        before = simulated.downloaded_bytes + simulated.uploaded_bytes
        assert solve_batch(problem, c=given, tol=1e-4)[0].device == "cuda:0"
        moved.append(simulated.downloaded_bytes + simulated.uploaded_bytes - before)
    assert (moved[1] - moved[0]) / 8 < 8 * n / 2  # the bytes of half a vector, for each member


def test_launches_and_waits_do_not_grow_with_the_members(simulated, monkeypatch):
    counts = []

    def advance(*arguments, real=loop.Iteration.advance):
        counts[-1].append((simulated.launches, simulated.waits))
        return real(*arguments)

    monkeypatch.setattr(loop.Iteration, "advance", advance)
    vectors = scaled_vectors(SMALL, 8)
    for copies in (1, 16):
        counts.append([])
        given = {name: np.tile(rows, (copies, 1)) for name, rows in vectors.items()}
        assert all(map(was_batched, solve_batch(SMALL, **given, device="cuda", fallback=False)))
    few, many = (np.diff(totals, axis=0) for totals in counts)
    assert len(few) > 3 and (many.max(axis=0) <= few.max(axis=0)).all()


def test_a_small_gpu_takes_chunks_and_is_left_empty(simulated, capsys):
    simulated.memory = 600_000
    batch = solve_batch(SMALL, **scaled_vectors(SMALL, 24), device="cuda", fallback=False, verbose=True)
    assert "24 members, 16 at a time" in capsys.readouterr().out and all(map(was_batched, batch))
    assert bytes_in_use(simulated) == 0


def test_the_cpu_takes_over_from_a_gpu_that_fails(simulated):
    simulated.failing_calls["solve_members"] = 700
    with pytest.warns(gpuipm.GpuipmWarning, match="on the CPU"):
        batch = solve_batch(SMALL, **scaled_vectors(SMALL, 8), device="cuda")
    assert {(result.status, result.device, was_batched(result)) for result in batch} == {
        ("optimal", "cpu", True)
    }


def test_nvrtc_compiles_the_kernels_without_a_warning():
    binary, log = compile_as_cupy_does(cuda.program().source, "sm_80")
    assert log == ""
    assert [name for name in cuda.program().kernels if f".text.{name}\0".encode() not in binary] == []
