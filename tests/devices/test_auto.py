"""device="auto" chooses by the predicted work."""

import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from gpuipm.devices import host
from gpuipm.devices.cuda import survey
from gpuipm.devices.prices import NOMINAL, cpu_prices
from gpuipm.devices.selection import Placement, gpu_may_pay
from gpuipm.newton import chooser
from gpuipm.newton.direct.workspace import Workspace
from gpuipm.newton.ordering.orderings import find_ordering
from gpuipm.newton.outlook import Outlook
from gpuipm.options import Options
from gpuipm.support.clock import Clock
from gpuipm.support.log import Log
from tests.devices.cuda.models import banded, solve
from tests.network.graphs import as_problem, feasible_network
from tests.newton.ordering.graphs import mesh
from tests.simulated_gpu.fixtures import install_libraries

CLOCK, PROCESSORS, MODE, MEMORY_CLOCK, BUS, SLOWDOWN = 13, 16, 20, 36, 37, 87


@pytest.fixture
def a100(machine):
    install_libraries(machine, "cuDSS")
    return machine


def outlook_of(A, prices=NOMINAL, **options):
    return chooser.foresee(sp.csc_array(A), None, Options(threads=1, **options), prices, Clock(), Workspace())


def expander(rows):
    """Few entries, and a factor that fills in."""
    rng, column = np.random.default_rng(0), np.repeat(np.arange(2 * rows, dtype=np.int32), 3)
    return sp.csc_array((np.ones(len(column)), (rng.integers(0, rows, len(column), np.int32), column)))


@pytest.fixture(scope="module")
def heavy():
    return outlook_of(expander(9000), ordering="min-degree")


def chosen(outlook, threads=2, **options):
    return Placement(Options(threads=threads, **options)).choose(outlook.seconds, Log(True)).name


def test_the_rates_are_those_of_the_data_sheets(a100):
    fast = survey.card_prices("cuda")
    assert (fast.flop_rate / 0.25, fast.memory_rate / 0.35) == pytest.approx((9.7e12, 1555e9), rel=0.01)
    a100.capability = "89"  # a GeForce RTX 4090
    a100.attributes |= {CLOCK: 2_520_000, PROCESSORS: 128, SLOWDOWN: 64, MEMORY_CLOCK: 10_501_000, BUS: 384}
    slow = survey.card_prices("cuda")
    assert (slow.flop_rate / 0.25, slow.memory_rate / 0.35) == pytest.approx((1.29e12, 1008e9), rel=0.01)
    assert not a100.contexts


def test_a_small_model_with_much_work_goes_to_the_gpu(a100, heavy, capsys):
    assert chosen(heavy) == "cuda:0" and not a100.contexts
    assert "s on the CPU, and" in (log := capsys.readouterr().out) and "s on NVIDIA A100" in log


def test_a_large_model_with_little_work_stays_on_the_cpu(a100, capsys):
    A = sp.eye_array(60_000) + sp.eye_array(60_000, k=1) + sp.eye_array(60_000, k=2)
    problem = gpuipm.Problem(c=np.ones(60_000), A=A, row_lower=1, row_upper=1)
    assert solve(problem, device="auto", threads=2, max_iter=1, verbose=True).device == "cpu"
    assert not a100.calls and "Device: cpu (predicted" in capsys.readouterr().out


def test_many_cores_or_slow_float64_keep_the_work_on_the_cpu(a100, heavy):
    assert chosen(heavy, threads=128) == "cpu"
    a100.capability = "75"
    a100.attributes |= {CLOCK: 1_590_000, PROCESSORS: 16, SLOWDOWN: 32}
    assert chosen(heavy) == "cpu"


def test_cusolver_is_not_chosen_for_a_sparse_factor(a100, heavy, capsys):
    assert chosen(heavy, gpu_library="cusolver") == "cpu"
    a100.cudss_version = None
    assert chosen(heavy) == "cpu" and "without cuDSS" in capsys.readouterr().out
    assert chosen(heavy, threads=1) == "cpu" and heavy.seconds(survey.card_prices("cuda")) < np.inf


def test_memory_decides_between_hybrid_memory_the_cpu_and_conjugate_gradients(a100, heavy, monkeypatch):
    roomy = survey.card_prices("cuda")
    hybrid, tiny = replace(roomy, memory=20e6), replace(roomy, memory=1e6)
    assert heavy.fits(hybrid) and heavy.iteration_seconds(hybrid) > 2 * heavy.iteration_seconds(roomy)
    assert not heavy.fits(tiny) and heavy.seconds(tiny) == np.inf and not heavy.needs_general_pcg(NOMINAL)
    monkeypatch.setattr(host, "free_memory", lambda: 0)
    assert heavy.needs_general_pcg(cpu_prices(2)) and heavy.fits(roomy)


def test_the_choice_of_a_newton_system_follows_the_prices(a100):
    A = as_problem(*feasible_network(3000, 24000)).A
    assert outlook_of(A).plan is None
    assert outlook_of(A, survey.card_prices("cuda")).plan is not None


def test_the_gpu_gets_the_plan_that_was_priced(a100, monkeypatch):
    plans, plan = [], chooser.plan_factorisation
    monkeypatch.setattr(chooser, "plan_factorisation", lambda *given: plans.append(1) or plan(*given))
    monkeypatch.setattr(Outlook, "seconds", lambda outlook, prices: 1.0 if prices.is_gpu else 100.0)
    result = solve(banded(60), device="auto")
    assert (result.status, result.device, len(plans)) == ("optimal", "cuda:0", 1)


def test_the_height_of_a_tree_counts_supernodes_and_panels():
    def height(graph, name):
        return find_ordering(sp.csr_array(graph), name, Clock()).tree.height

    assert height(1 - np.eye(65), "min-degree") == 3
    assert height(sp.csr_array((9, 9)), "min-degree") == 1
    assert height(mesh(20_000), "nested-dissection") < 20_000 / 8 < height(mesh(20_000), "min-degree")


def test_the_list_of_gpus_makes_no_context(a100):
    a100.gpus = 3
    assert [gpu.name for gpu in survey.usable_gpus()] == ["cuda:0", "cuda:1", "cuda:2"] and not a100.contexts
    a100.attributes[MODE] = 2
    with pytest.raises(gpuipm.DeviceError, match="prohibits"):
        survey.usable_gpus()


def test_without_a_driver_cupy_is_not_imported(monkeypatch, heavy, capsys):
    def no_library(name):
        raise OSError(f"{name}: cannot open shared object file")

    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    monkeypatch.delenv("GPUIPM_REQUIRE_GPU", raising=False)
    monkeypatch.setattr("ctypes.CDLL", no_library)
    assert chosen(heavy) == "cpu" and "cupy" not in sys.modules
    assert "no NVIDIA driver" in capsys.readouterr().out


def test_the_guess_from_the_size():
    def may_pay(rows):
        A = expander(rows)
        return gpu_may_pay(gpuipm.Problem(c=np.ones(A.shape[1]), A=A, row_lower=1, row_upper=1), threads=2)

    assert not may_pay(2000) and may_pay(60_000)
