"""A solve leaves the other GPUs alone, and the caller's choice of GPU and stream."""

import pytest

import gpuipm
from tests.devices.cuda.models import banded
from tests.simulated_gpu import cupy

LP = [[1, 1]], [1], [1, 2]


@pytest.mark.parametrize("busy", [set(), {0}], ids=["free", "reserved"])
def test_a_named_gpu_makes_no_context_on_another(machine, simulated_library, busy):
    machine.gpus, machine.busy = 4, busy
    result = gpuipm.solve(*LP, device="cuda:2", fallback=False, presolve=False)
    assert (result.status, result.device, machine.contexts) == ("optimal", "cuda:2", {2})


def test_the_gpu_that_the_caller_works_on_stays_current(machine, simulated_library):
    own = cupy.ones(3)
    assert gpuipm.solve(*LP, device="cuda:1", fallback=False, presolve=False).device == "cuda:1"
    assert (machine.gpu, float(own.sum())) == (0, 3)


def test_a_stream_that_was_chosen_by_use_stays_current(machine, simulated_library):
    with gpuipm.Solver(banded(30), device="cuda", linear_solver="pcg", max_iter=1) as solver:
        for _ in range(2):  # The second solve finds another stream than its own.
            stream = cupy.cuda.Stream(non_blocking=True).use()
            assert (solver.solve().device, machine.stream) == ("cuda:0", stream.ptr)
    assert machine.graph_launches > 0
