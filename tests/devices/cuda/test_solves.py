"""Whole solves with device="cuda", through the kernels and each library."""

import importlib

import numpy as np
import pytest

import gpuipm
from gpuipm.newton.direct.system import DirectSystem
from tests.devices.cuda.models import banded, full, solve
from tests.generated import planted_quadratic
from tests.oracle import assert_optimal, assert_proves_infeasible, assert_proves_unbounded
from tests.simulated_gpu import cupy as simulated_cupy

MODELS = {
    "sparse": banded(),
    "dense": full(),
    "free columns": banded(free=25),
    "dense columns": banded(400, dense_columns=4),
    "rows that only dense columns cover": banded(400, dense_columns=6, uncovered=3),
    "no rows": gpuipm.Problem(c=[1, -1], A=np.zeros((0, 2)), row_lower=[], row_upper=[], upper=2),
}
NETLIB = """adlittle afiro agg bandm beaconfd blend boeing2 bore3d brandy capri degen2 e226 etamacro finnis
    forplan grow7 israel kb2 lotfi recipe sc105 sc205 sc50a scagr7 scfxm1 scorpion scsd1 sctap1 share1b
    share2b stair stocfor1 tuff vtp-base"""
PUBLIC = [*(f"netlib/{name}" for name in NETLIB.split()), "netlib/fit1p", "meszaros/pldd000b"]


def assert_matches_cpu(problem, **options):
    result, on_cpu = solve(problem, **options), solve(problem, device="cpu", **options)
    assert (result.status, result.device) == ("optimal", "cuda:0")
    assert result.objective == pytest.approx(on_cpu.objective, rel=1e-7, abs=1e-7)
    assert result.iterations <= 1.5 * on_cpu.iterations + 3
    assert_optimal(problem, result.x, result.y, result.z)
    return result


@pytest.mark.parametrize("name", MODELS)
def test_model_reaches_the_cpus_objective(cuda_library, name):
    result = assert_matches_cpu(MODELS[name], linear_solver="cholesky")
    assert ("dense columns" in result.stats.linear_solver_reason) == ("dense columns" in name)


@pytest.mark.parametrize("name", PUBLIC)
def test_public_model_reaches_the_cpus_objective(public_models, cuda_library, name):
    result = assert_matches_cpu(gpuipm.read(public_models / f"{name}.mps.gz"), presolve=True)
    if name == "netlib/fit1p":
        assert (
            "dense columns" in result.stats.linear_solver_reason or result.stats.linear_solver == "augmented"
        )


def test_homogeneous_method(cuda_library):
    assert_matches_cpu(MODELS["free columns"], method="homogeneous")


def test_augmented_system_needs_cudss(cuda_library):
    if cuda_library == "cuDSS":
        assert (
            assert_matches_cpu(MODELS["free columns"], linear_solver="augmented").stats.linear_solver
            == "augmented"
        )
    else:
        with pytest.raises(gpuipm.DeviceError, match=r"needs cuDSS.*pip install"):
            solve(MODELS["sparse"], linear_solver="augmented")


@pytest.mark.parametrize("method", ["auto", "homogeneous"])
def test_diagonal_quadratic_objective(cuda_library, method):
    assert_matches_cpu(planted_quadratic(0, diagonal=True)[0], method=method, linear_solver="cholesky")


def test_general_quadratic_objective_needs_cudss(cuda_library, monkeypatch):
    problem, optimum = planted_quadratic(0, diagonal=False)
    if cuda_library == "cuDSS":
        assert assert_matches_cpu(problem).stats.linear_solver == "augmented"
    else:
        with pytest.raises(gpuipm.DeviceError, match="not diagonal needs cuDSS"):
            solve(problem)
        monkeypatch.delenv("GPUIPM_REQUIRE_GPU")
        with pytest.warns(gpuipm.GpuipmWarning, match="not diagonal needs cuDSS"):
            result = gpuipm.solve(problem, device="cuda")
        assert (result.device, result.objective) == ("cpu", pytest.approx(optimum))


def test_a_solver_keeps_its_analysis_and_leaves_the_current_gpu_alone(machine, simulated_library):
    problem, calls = MODELS["sparse"], machine.calls
    simulated_cupy.cuda.Device(0).use()
    options = {"fallback": False, "presolve": False, "method": "predictor-corrector"}
    with gpuipm.Solver(problem, device="cuda:1", **options) as solver:
        cold = solver.solve()
        assert machine.gpu == 0
        solver.update(c=problem.c * np.linspace(0.99, 1.01, len(problem.c)))
        warm = solver.solve()
    assert (warm.status, warm.device) == ("optimal", "cuda:1") and warm.iterations < cold.iterations
    assert_optimal(solver.problem, warm.x, warm.y, warm.z)
    assert calls["cusolverSpXcsrcholAnalysis" if simulated_library == "cuSOLVER" else "cudssCreate"] == 1


@pytest.mark.parametrize("cuda_library", ["cuDSS"], indirect=True)
def test_augmented_system_with_nearly_dependent_rows(public_models, cuda_library):
    problem = gpuipm.read(public_models / "netlib/degen3.mps.gz")
    assert_matches_cpu(problem, presolve=True, linear_solver="augmented")


def test_certificates_come_back(cuda_library):
    infeasible = gpuipm.Problem(c=[1, 1], A=[[1, 1], [1, 2]], row_lower=[2, -np.inf], row_upper=[np.inf, 1])
    assert_proves_infeasible(infeasible, solve(infeasible).dual_ray)
    unbounded = gpuipm.Problem(c=[-1, 0], A=[[1, -1]], row_lower=1, row_upper=1)
    assert_proves_unbounded(unbounded, solve(unbounded).primal_ray)


@pytest.mark.parametrize("device", ["cuda", "cpu"])
def test_cupy_input_gives_cupy_output(cuda_library, device):
    cupy, problem = importlib.import_module("cupy"), MODELS["dense"]
    A, b, c = map(cupy.asarray, (problem.A.toarray(), problem.row_lower, problem.c))
    result = gpuipm.solve(A, b, c, device=device)
    assert all(isinstance(vector, cupy.ndarray) for vector in (result.x, result.y, result.z))
    assert_optimal(problem, result.x.get(), result.y.get(), result.z.get())


def test_the_current_stream_is_used(cuda_library):
    with importlib.import_module("cupy").cuda.Stream(non_blocking=True):
        assert_matches_cpu(MODELS["dense columns"])


@pytest.mark.parametrize(("current", "asked"), [(0, "cuda:1"), (1, "cuda")])
def test_the_gpu_is_the_one_named_or_else_the_current_one(machine, simulated_library, current, asked):
    problem = MODELS["dense"]
    with simulated_cupy.cuda.Device(current):
        result = gpuipm.solve(
            simulated_cupy.asarray(problem.A.toarray()), problem.row_lower, problem.c, device=asked
        )
        assert machine.gpu == current
    assert (result.status, result.device, result.x.device.id) == ("optimal", "cuda:1", 1)


def test_one_analysis_serves_every_factorisation(machine, simulated_library):
    result, calls = solve(MODELS["sparse"]), machine.calls
    assert calls["gather_entries"] == result.stats.factorizations < calls["into_pivot_order"]
    if simulated_library == "cuSOLVER":
        assert calls["cusolverSpXcsrcholAnalysis"] == 1
        assert (
            calls["cusolverSpDcsrcholFactor"]
            == calls["cusolverSpDcsrcholZeroPivot"]
            == calls["gather_entries"]
        )
    else:
        assert calls["cudssExecute"] == 1 + calls["gather_entries"] + calls["into_pivot_order"]
        assert calls["cusolverSpCreate"] == 0


def test_a_nearly_full_factor_goes_to_potrf(machine, simulated_library):
    result = solve(MODELS["dense"], linear_solver="cholesky")
    assert machine.calls["cusolverDnDpotrf"] == result.stats.factorizations > 0
    assert machine.calls["gather_entries"] == 0


@pytest.mark.parametrize("method", ["predictor-corrector", "homogeneous"])
@pytest.mark.parametrize("name", ["free columns", "dense columns"])
def test_an_iteration_moves_only_a_few_scalars(machine, simulated_library, monkeypatch, name, method):
    """At most 8 waits, and one more for each solve after the predictor's: a corrector or a refinement."""
    solves, readings, newton_solve = [], [], DirectSystem.solve
    monkeypatch.setattr(DirectSystem, "solve", lambda *given: (solves.append(1), newton_solve(*given)))

    def read_counters(_):
        readings.append((machine.waits, len(solves), machine.uploads, machine.downloaded_bytes))

    problem = MODELS[name]
    result = solve(problem, method=method, callback=read_counters)
    waits, solved, uploads, downloaded = np.diff(readings, axis=0).T
    assert result.status == "optimal" and len(waits) >= 5
    assert np.all(waits > 0) and np.all(waits <= 8 + solved - 1)
    assert not uploads.any()
    assert np.all(downloaded[:-1] <= 200 * waits[:-1])  # the last may have had a candidate answer checked
    assert machine.downloaded_bytes - downloaded[:-1].sum() <= 2 * 8 * 4 * sum(problem.A.shape)
