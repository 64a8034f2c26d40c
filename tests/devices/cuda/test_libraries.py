"""What is asked of cuDSS and cuSOLVER, and how a solve ends when they misbehave."""

import _thread
import threading
import warnings
from contextlib import closing

import numpy as np
import pytest

import gpuipm
from gpuipm import DeviceError, GpuipmWarning
from gpuipm.devices.selection import Placement
from gpuipm.ipm.settings import Settings
from gpuipm.options import Options
from gpuipm.pipeline.attempt import InteriorPoint, Task
from gpuipm.pipeline.run import Run
from gpuipm.pipeline.solution import Verifier
from gpuipm.support.clock import Clock
from tests.devices.cuda.models import banded, solve
from tests.oracle import assert_optimal
from tests.simulated_gpu.fixtures import install_libraries

SPARSE, FREE = banded(60), banded(60, free=12)
EXECUTION_FAILED = 5


@pytest.fixture
def cudss(machine):
    install_libraries(machine, "cuDSS")
    return machine


def assert_solved(problem, result, device="cuda:0"):
    assert (result.status, result.device) == ("optimal", device)
    assert_optimal(problem, result.x, result.y, result.z)


@pytest.mark.parametrize("linear_solver", ["cholesky", "augmented"])
def test_cudss_gets_the_order_with_its_tree_and_does_not_order_again(cudss, linear_solver):
    problem = banded(400, dense_columns=2) if linear_solver == "augmented" else banded(400)
    assert solve(problem, linear_solver=linear_solver, device="cuda:1", max_iter=1).device == "cuda:1"
    assert cudss.calls["cudss analysis"] == cudss.calls["cudss deterministic analysis"] == 1
    assert cudss.calls["cudss ordering"] == cudss.calls["cudss order without a tree"] == 0


@pytest.mark.parametrize("linear_solver", ["cholesky", "augmented"])
@pytest.mark.parametrize("problem", [FREE, banded(200, dense_columns=3)], ids=["free", "dense columns"])
def test_another_order_of_pivots_gives_the_same_answer(cudss, problem, linear_solver):
    cudss.quirks["rejects an order"] = True
    with pytest.warns(GpuipmWarning, match="cuDSS orders the matrix itself.*status 4"):
        result = solve(problem, linear_solver=linear_solver, method="predictor-corrector")
    assert_solved(problem, result)
    assert cudss.calls["cudss ordering"] == 1


def test_new_values_keep_the_analysis(machine, simulated_library):
    problem, rng = banded(200, dense_columns=2), np.random.default_rng(0)
    with gpuipm.Solver(problem, device="cuda", fallback=False, presolve=False, threads=1) as solver:
        solver.solve()
        A = problem.A.copy()
        A.data *= rng.uniform(0.999, 1.001, A.nnz)
        solver.update(A=A)
        assert_solved(solver.problem, solver.solve())
    assert machine.calls["cudss analysis"] + machine.calls["cusolverSpXcsrcholAnalysis"] == 1


def test_a_new_attempt_keeps_the_analysis_even_after_another_model(cudss):
    run = Run.start(SPARSE, Options(threads=1), Clock())
    first, other = (Task(Verifier(problem, 0.1)) for problem in (SPARSE, banded(50)))
    with (
        closing(Placement(Options(device="cuda"))) as placement,
        placement.falling_back() as device,
        closing(InteriorPoint(device, run, placement.prices)) as runner,
    ):
        rescaled = Settings(geometric_scaling=False, pivot_shift=1e-12)
        for task, settings in (
            (first, Settings()),
            (first, rescaled),
            (other, Settings()),
            (first, Settings()),
        ):
            assert runner.attempt(task, settings).solution.is_optimal
    assert (placement.name, cudss.calls["cudss analysis"]) == ("cuda:0", 2)


def test_one_refusal_in_mid_solve_is_left_to_recovery(cudss):
    def spoil(record):
        if record.iteration == 1 and not spoilt:
            cudss.bad_pivots = 8  # every regularisation, once
            spoilt.append(record)

    spoilt = []
    assert_solved(SPARSE, solve(SPARSE, callback=spoil, fallback=False))
    assert spoilt and cudss.bad_pivots == 0


def test_hybrid_memory_is_chosen_before_the_one_analysis(cudss):
    problem = banded(400)
    order = np.random.default_rng(0).permutation
    A = problem.A.tocoo()
    A.row = order(A.row).astype(np.int32)  # This gives much fill.
    b = A @ np.ones(A.shape[1])
    problem = gpuipm.Problem(c=np.ones(A.shape[1]), A=A, row_lower=b, row_upper=b)
    peak = []
    options = {"linear_solver": "cholesky", "max_iter": 1, "fallback": False}
    solve(problem, callback=lambda _: peak.append(cudss.used), **options)
    cudss.memory = max(peak)
    cudss.calls.clear()
    assert solve(problem, **options).iterations == 1
    assert (cudss.calls["cudss analysis"], cudss.calls["cudss deterministic analysis"]) == (1, 0)


def test_the_time_limit_stops_the_analysis(cudss):
    solve(SPARSE, max_iter=1)  # The stand-ins are compiled on no clock.
    cudss.quirks["analysis milliseconds"] = 5000
    with warnings.catch_warnings(action="error"):
        result = solve(SPARSE, time_limit=0.5)
    assert (result.status, cudss.calls["cudss interrupted"]) == ("time_limit", 1)


def test_ctrl_c_stops_the_analysis_and_the_next_solve_works(cudss):
    def press_ctrl_c():
        del cudss.quirks["analysis milliseconds"]
        _thread.interrupt_main()
        return 5000

    cudss.quirks["analysis milliseconds"], threads = press_ctrl_c, threading.active_count()
    with gpuipm.Solver(SPARSE, device="cuda", presolve=False, threads=1) as solver:
        assert (solver.solve().status, cudss.calls["cudss interrupted"]) == ("interrupted", 1)
        assert threading.active_count() == threads
        assert_solved(SPARSE, solver.solve())


@pytest.mark.parametrize("first_wrong", [0, 4])
def test_a_wrong_count_of_the_inertia_costs_a_few_factorisations(cudss, first_wrong):
    cudss.quirks["wrong inertia"] = lambda: cudss.calls["cudssDataGet"] > 2 * first_wrong
    result = solve(FREE, linear_solver="augmented", method="predictor-corrector", fallback=False)
    assert_solved(FREE, result)
    assert result.iterations + 1 < result.stats.factorizations <= result.iterations + 5


@pytest.mark.parametrize("method", ["auto", "predictor-corrector"])
def test_endless_refusals_hand_over_to_the_cpu(machine, simulated_library, method):
    machine.bad_pivots = 10**6
    with pytest.warns(GpuipmWarning, match="on the CPU.*cuda:0.*bad pivots") as caught:
        assert_solved(SPARSE, solve(SPARSE, method=method), "cpu")
    assert len(caught) == 1
    with pytest.raises(DeviceError, match=r"fallback=False.*bad pivots"):
        solve(SPARSE, method=method, fallback=False)


def test_refusals_that_begin_in_mid_solve_hand_over_too(cudss):
    def spoil(record):
        if record.iteration == 2:
            cudss.bad_pivots = 10**6

    with pytest.warns(GpuipmWarning, match="bad pivots"):
        assert_solved(SPARSE, solve(SPARSE, method="predictor-corrector", callback=spoil), "cpu")


@pytest.mark.parametrize("call", ["cudssCreate", "cudssExecute"])
def test_cusolver_serves_where_cudss_refuses_the_gpu(cudss, call):
    cudss.failing_calls[call] = EXECUTION_FAILED
    with pytest.warns(GpuipmWarning, match=f"{call} failed.*using cuSOLVER") as caught:
        assert_solved(SPARSE, solve(SPARSE, fallback=False))
    assert len(caught) == 1 and cudss.calls["cusolverSpDcsrcholFactor"] > 0
    with pytest.raises(DeviceError, match="cuDSS does not work on this GPU"):
        solve(SPARSE, gpu_library="cudss", fallback=False)


def test_each_library_can_be_asked_for(cudss):
    assert_solved(SPARSE, solve(SPARSE, gpu_library="cusolver"))
    assert cudss.calls["cudssGetProperty"] == 0 < cudss.calls["cusolverSpDcsrcholFactor"]
    with pytest.raises(DeviceError, match="needs cuDSS, and cuSOLVER is in use"):
        solve(SPARSE, gpu_library="cusolver", linear_solver="augmented", fallback=False)
    cudss.cudss_version = None
    with pytest.raises(DeviceError, match="needs cuDSS; install it with"):
        solve(SPARSE, gpu_library="cudss", fallback=False)


def test_dense_columns_cost_cusolver_no_solves(machine):
    install_libraries(machine, "cuSOLVER")
    result = solve(banded(400, dense_columns=8), max_iter=2)
    assert "dense columns" in result.stats.linear_solver_reason
    assert machine.calls["cusolverSpDcsrcholSolve"] == result.stats.solves > 0
