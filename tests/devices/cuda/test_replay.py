"""Work that is recorded once and launched again as a graph."""

from contextlib import closing

import numpy as np
import pytest

from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.devices.cuda import selftest
from gpuipm.devices.cuda.device import CudaDevice

A = selftest.uneven_matrix(300, 300) / 30


@pytest.fixture
def device(machine):
    with closing(CudaDevice("cuda", use_cudss=False)) as device:
        yield device


def recorded_power_steps(device):
    matrix, x = device.matrix(A), device.upload(np.ones(300))
    image, square = device.xp.zeros(300), device.xp.zeros(1)

    def steps():
        matrix.times(x, image)
        device.sweep("combine", 300, 0.5, x, 2, image, x)
        device.sweep_into(square, "inner_product", 300, x, x)

    return device.replay(steps), x, square


def test_a_replay_repeats_the_work_and_recording_does_none(cuda_device):
    with closing(CpuDevice(1)) as cpu:
        for device in (cpu, cuda_device):
            again, x, square = recorded_power_steps(device)
            expected = np.ones(300)
            for _ in range(3):
                np.testing.assert_allclose(device.download(x), expected, atol=1e-13)
                again()
                expected = 0.5 * expected + 2 * A @ expected
                assert device.fetch(square) == pytest.approx([expected @ expected])


def test_a_replay_is_one_launch_and_no_wait(machine, device):
    again, *_ = recorded_power_steps(device)
    launches, waits = machine.launches, machine.waits
    again()
    assert (machine.launches - launches, machine.graph_launches, machine.waits - waits) == (1, 1, 0)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda device, x: device.fetch(x), "a wait"),
        (lambda device, x: device.wait(), "a wait"),
        (lambda device, x: 2 * x, "an allocation"),
        (lambda device, x: device.sweep("inner_product", 3, x, x), "only through sweep_into"),
    ],
)
def test_recording_refuses_a_wait_or_an_allocation(device, misuse, message):
    x = device.xp.ones(3)
    with pytest.raises((AssertionError, ValueError), match=message):
        device.replay(lambda: misuse(device, x))
    assert device.fetch(device.sweep("inner_product", 3, x, x)) == [3]


def test_a_graph_on_freed_memory_is_caught(device):
    vectors = [device.xp.ones(3)]
    again = device.replay(lambda: vectors[0].fill(2.0))
    again()
    assert device.download(vectors.pop()).tolist() == [2, 2, 2]
    with pytest.raises(AssertionError, match="freed memory"):
        again()


def test_totals_are_fetched_together_wherever_they_lie(machine, device, monkeypatch):
    monkeypatch.setattr("gpuipm.devices.cuda.totals.PAGE", 5)
    x = device.upload(np.arange(1.0, 5))
    kept = [device.sweep("projection", size, x, x) for size in (1, 2, 3, 4)]
    for vectors, expected in [
        ((kept[3], kept[2][1:]), [30, 30, 14]),
        ((kept[0], x[-1:], x[:0], kept[3]), [1, 1, 4, 30, 30]),
    ]:
        waits = machine.waits
        assert (device.fetch(*vectors).tolist(), machine.waits - waits) == (expected, 1)
    assert not machine.cupy_kernels
