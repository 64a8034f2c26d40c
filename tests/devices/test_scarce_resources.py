"""Too little address space, or no more threads, gives a right answer or our own error."""

import sys
import threading

import pytest

import gpuipm
from gpuipm.batch import pool
from gpuipm.newton.ordering.side_by_side import side_by_side
from gpuipm.support.clock import Clock
from tests.scripts import finish, start_script

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's limits")

# The caps rise, so BLAS has no buffer until one fits. The panels are wide enough for it to be called.
SWEEP = """
    import resource, threading, numpy as np, gpuipm

    rng = np.random.default_rng(0)
    A, F = rng.random((150, 200)), rng.normal(size=(200, 200))
    linear = gpuipm.Problem(c=rng.random(200), A=A, row_lower=A.sum(axis=1), row_upper=A.sum(axis=1))
    curved = gpuipm.Problem(c=-1, Q=F @ F.T, A=np.ones((1, 200)), row_lower=1, row_upper=1)
    for room in (0, 1, 2, 4, 8, 16, 24, 40, 80, None):
        for problem in (linear, curved):
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (-1 if room is None else used + room * 2**20, -1))
            try:
                outcome = gpuipm.solve(problem, threads=2, presolve=False).objective
            except gpuipm.InsufficientMemoryError:
                outcome = "memory"
            resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
            print(outcome)
"""
# No thread can have a stack as large as the address space.
NO_THREADS = """
    import ctypes, threading, gpuipm
    from examples import dispatch

    problem, libc, attributes = dispatch.build(400), ctypes.CDLL(None), ctypes.create_string_buffer(256)
    libc.pthread_attr_init(attributes)
    libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(2**62))
    assert libc.pthread_setattr_default_np(attributes) == 0
    try:
        threading.Thread().start()
    except RuntimeError:
        print(gpuipm.solve(problem, threads=4, ordering="nested-dissection").status)
"""


def test_a_sweep_of_caps_on_the_address_space():
    code, out, err = finish(start_script(SWEEP))
    assert (code, err) == (0, "")
    for outcomes in (out.split()[0::2], out.split()[1::2]):
        solved = [float(outcome) for outcome in outcomes if outcome != "memory"]
        assert outcomes[0] == "memory" and "memory" not in outcomes[5:]
        assert solved == pytest.approx([solved[-1]] * len(solved), rel=1e-7)


def test_the_kernels_go_on_when_no_thread_can_start():
    assert finish(start_script(NO_THREADS)) == (0, "optimal\n", "")


def refuse(*_arguments, **_keywords):
    raise RuntimeError("can't start new thread")


def test_orderings_take_turns_when_no_thread_can_start(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert side_by_side([lambda *_: 1, lambda *_: 2, lambda *_: 3], Clock(), 4) == [1, 2, 3]


def test_a_batch_goes_on_in_the_caller_when_no_worker_can_start(monkeypatch):
    monkeypatch.setattr("loky.get_reusable_executor", refuse)
    with pytest.warns(gpuipm.GpuipmWarning, match="one model at a time"):
        assert dict(pool.on_cores(abs, [-1, -2], 2, caller_helps=False)) == {0: 1, 1: 2}
