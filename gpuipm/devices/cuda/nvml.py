"""Reads the driver's description of the GPUs through NVML. It is used only in reports, and needs no CuPy."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pynvml

from gpuipm.devices.cuda.limits import in_units
from gpuipm.errors import DeviceError


class Card(NamedTuple):
    name: str
    bus: str
    capability: str
    memory: str
    load: str
    refusal: str = ""  # why nothing is known about it


class Driver(NamedTuple):
    version: str
    cuda: int  # the newest CUDA that it runs, as 1000 * major + 10 * minor
    cards: list[Card]  # all of the machine's, whatever CUDA_VISIBLE_DEVICES says


def read_driver() -> Driver:
    """Return the driver's version and its GPUs, or raise DeviceError if there is no driver."""
    with _session():
        cards = [_card(index) for index in range(pynvml.nvmlDeviceGetCount())]
        return Driver(pynvml.nvmlSystemGetDriverVersion(), pynvml.nvmlSystemGetCudaDriverVersion(), cards)


def _card(index: int) -> Card:
    """NVML also counts the GPUs that a container or a job may not use, but gives no handle for them."""
    try:
        handle = pynvml.nvmlDeviceGetHandleByIndex(index)
    except pynvml.NVMLError as error:
        return Card("", f"number {index}", "", "", "", refusal=str(error))
    return Card(*(_answer(query, handle) for query in _QUERIES))


@contextmanager
def _session() -> Iterator[None]:
    try:
        pynvml.nvmlInit()
        try:
            yield
        finally:
            pynvml.nvmlShutdown()
    except pynvml.NVMLError as error:
        raise DeviceError(f"no NVIDIA driver answers ({error})") from error


def _answer(query: Callable[[Any], str], handle: Any) -> str:
    """Return a query's answer, or a placeholder: partitioned and embedded GPUs reject some queries."""
    try:
        return query(handle)
    except pynvml.NVMLError as error:
        return f"unknown ({error})"


def _memory(handle: Any) -> str:
    memory = pynvml.nvmlDeviceGetMemoryInfo(handle)
    return f"{in_units(memory.free)} free of {in_units(memory.total)}"


_QUERIES: tuple[Callable[[Any], str], ...] = (
    lambda handle: pynvml.nvmlDeviceGetName(handle),
    lambda handle: pynvml.nvmlDeviceGetPciInfo(handle).busId,
    lambda handle: "{}.{}".format(*pynvml.nvmlDeviceGetCudaComputeCapability(handle)),
    _memory,
    lambda handle: f"{pynvml.nvmlDeviceGetUtilizationRates(handle).gpu}%",
)
