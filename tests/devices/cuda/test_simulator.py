"""The test doubles catch deliberate faults. If they did not, the other tests would prove nothing."""

import os
import subprocess
import sys
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest

from gpuipm import DeviceError
from gpuipm.devices.cuda import selftest, sources
from gpuipm.devices.cuda.assembly import SparseCopy
from gpuipm.devices.cuda.cusolver import CUSOLVER
from gpuipm.devices.cuda.device import CudaDevice
from gpuipm.devices.cuda.library import Library
from gpuipm.support.clock import Clock
from tests.simulated_gpu import cupy, toolchain
from tests.simulated_gpu.fixtures import install_libraries

SYSTEM = selftest.sample_system(60)
OVERRUN = """
from gpuipm.devices.cuda import sources
from tests.simulated_gpu import cupy, machine
machine.Machine.current = machine.Machine()
gather = cupy.RawModule(code=sources.program().source).get_function("gather_entries")
gather((1,), (256,), (201, cupy.zeros(201, "int32"), cupy.zeros(1), cupy.zeros(200)))
"""


def worst_errors(machine, monkeypatch, old, new):
    """Of a reduction and a product, in each thread order, with one piece of the source changed."""
    program = sources.program()
    assert program.source.count(old) == 1
    monkeypatch.setattr(sources, "program", lambda: program._replace(source=program.source.replace(old, new)))
    errors = []
    for machine.backwards in (False, True):
        with closing(CudaDevice("cuda")) as device:
            A = selftest.uneven_matrix(300, 17000)
            errors += [selftest.check_pass("ratio_test", 700, device), selftest.check_products(A, device)]
    return np.max(errors)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= value;\n    __syncthreads();", "= value;"),
        ("__syncthreads();  // the next call", "// the next call"),
        ("k]];\n        __syncthreads();", "k]];"),
        ("passes::ratio_test(i_, totals_, s, z,", "passes::ratio_test(i_, totals_, z, s,"),
    ],
    ids=[
        "barrier after a store",
        "barrier before the next store",
        "barrier in the product",
        "swapped arguments",
    ],
)
def test_a_faulty_kernel_gives_a_wrong_answer(machine, monkeypatch, old, new):
    assert not worst_errors(machine, monkeypatch, old, new) <= 1e-3


def test_a_shuffle_after_an_early_return_is_caught(machine, monkeypatch):
    with pytest.raises(AssertionError, match="a shuffle that part of the warp never reached"):
        worst_errors(
            machine, monkeypatch, "if (r >= count) return;", "if (r >= count || threadIdx.x == 5) return;"
        )


def under_sanitizer(request, *arguments):
    query = [toolchain.COMPILER, "-print-file-name=libasan.so"]
    runtime = subprocess.run(query, capture_output=True, text=True, check=True).stdout.strip()
    if not os.path.isabs(runtime):
        toolchain.missing("AddressSanitizer (libasan)")
    # With the C++ library loaded at once, the sanitizer can pass on the exceptions of other modules.
    settings = {
        "LD_PRELOAD": f"{runtime} libstdc++.so.6",
        "ASAN_OPTIONS": "detect_leaks=0",
        toolchain.SANITIZE: "1",
    }
    return subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | settings,
        cwd=request.config.rootpath,
        capture_output=True,
        text=True,
    )


def test_kernels_pass_under_address_sanitizer(request):
    tests = str(request.path.with_name("test_kernels.py"))
    done = under_sanitizer(request, "-m", "pytest", "-qxs", "-p", "no:cacheprovider", tests)
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout + done.stderr


def test_address_sanitizer_catches_an_overrun_by_one(request):
    assert "heap-buffer-overflow" in under_sanitizer(request, "-c", OVERRUN).stderr


@pytest.mark.parametrize("wrong", [np.zeros(3), 1.0, np.int32(1)], ids=["host array", "float", "32 bits"])
def test_a_launch_that_skips_the_products_own_check_is_caught(machine, wrong):
    gather = cupy.RawModule(code=sources.program().source).get_function("gather_entries")
    good = (3, cupy.zeros(3, "int32"), cupy.zeros(3), cupy.zeros(3))
    gather((1,), (256,), good)
    for place in range(len(good)):
        with pytest.raises(TypeError, match="gather_entries was given"):
            gather((1,), (256,), (*good[:place], wrong, *good[place + 1 :]))


@pytest.mark.parametrize(
    "misuse",
    [
        np.asarray,
        lambda x: x + np.ones(3),
        lambda x: np.ones(3) + x,
        lambda x: cupy.maximum(x, [1, 2, 3]),
        lambda x: cupy.add(x, x, out=np.ones(3)),
        lambda x: cupy.divide(x, x, where=x > 0),
        lambda x: x.max(initial=0),
        lambda x: x[:0].max(),
        lambda x: range(x.sum().astype(int)),
        lambda x: cupy.errstate,
        lambda x: x.__setitem__(cupy.zeros(3, int), x),
        lambda x: x.__setitem__(..., np.ones(3)),
    ],
)
def test_arrays_refuse_what_cupy_refuses(machine, misuse):
    with pytest.raises((TypeError, ValueError, AttributeError)):
        misuse(cupy.ones(3))


def test_arrays_count_each_wait(machine):
    x = cupy.ones(3)
    total = cupy.where(x > 0, 2 * x, np.float64(1) - x).sum()
    assert machine.waits == 0
    assert (float(total), bool(total > 0), f"{total:.0f}", len(x[x > 0])) == (6.0, True, "6", 3)
    assert machine.waits == 4


def assert_refused(machine, reason, action):
    with pytest.raises(DeviceError):
        action()
    (refusal,) = set(machine.refusals)  # An analysis is tried again in cuDSS's own order.
    assert reason in refusal
    machine.refusals.clear()


@pytest.fixture
def device(simulated_library):
    with closing(CudaDevice("cuda")) as device:
        yield device


def factorize(device, factor):
    return factor.factorize(device.xp.ones(SYSTEM.B.shape[1]), device.xp.ones(SYSTEM.size), 0.0)


def test_libraries_refuse_a_solve_before_the_factorisation(machine, device):
    factor, x = device.factor(SYSTEM, Clock()), device.xp.ones(SYSTEM.size)
    assert_refused(machine, "factor", lambda: factor.solve(x, x.copy()))


@pytest.mark.parametrize("fault", ["unsorted", "live memory"])
def test_libraries_refuse_unsorted_indices_and_host_pointers(machine, device, monkeypatch, fault):
    build = SparseCopy.__init__

    def build_wrongly(self, *given):
        build(self, *given)
        if fault == "unsorted":
            self.index[:2] = self.index[1::-1].copy()
        else:
            self.on_host = self.index.get()
            self.index = SimpleNamespace(data=SimpleNamespace(ptr=self.on_host.ctypes.data))

    monkeypatch.setattr(SparseCopy, "__init__", build_wrongly)
    assert_refused(machine, fault, lambda: device.factor(SYSTEM, Clock()))


def test_libraries_refuse_memory_that_was_freed(machine, device):
    factor = device.factor(SYSTEM, Clock())
    del factor._solver._matrix.index
    assert_refused(machine, "live memory", lambda: factorize(device, factor))


def test_libraries_refuse_another_stream(machine, device):
    factor = device.factor(SYSTEM, Clock())
    with cupy.cuda.Stream():
        assert_refused(machine, "stream", lambda: factorize(device, factor))


def test_libraries_count_leaks_and_refuse_a_second_destruction(machine):
    install_libraries(machine, "cuSOLVER")
    library = Library(CUSOLVER)
    with ExitStack() as cleanup:
        handle = library.create(cleanup, "cusolverSpCreate", "cusolverSpDestroy")
        assert machine.library_objects == 1
    assert_refused(machine, "dead", lambda: library.call("cusolverSpDestroy", handle))
