"""A solve on one GPU leaves the others alone."""

import pytest

import gpuipm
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
