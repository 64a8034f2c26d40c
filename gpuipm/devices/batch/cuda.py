"""Runs the kernels of a batch on a GPU. The launches of a call do not depend on the number of members."""

import functools
from typing import Any

from gpuipm.devices.cuda import sources
from gpuipm.devices.cuda.gpu import Gpu
from gpuipm.devices.cuda.sources import Pass, Program
from gpuipm.support.arrays import DeviceArray

# A member's sums are added in an order that depends on its size alone.
INDICES_IN_SLICE, MOST_SLICES = 16, 256


class CudaKernels:
    def __init__(self, gpu: Gpu) -> None:
        gpu.load(program())
        self.name, self.xp, self.upload, self.download = gpu.name, gpu.xp, gpu.upload, gpu.download
        self.run, self.free_bytes, self._passes = gpu.launch, gpu.free_bytes, program().passes
        self._constants: dict[float, DeviceArray] = {}

    def sweep(self, name: str, size: int, width: int, arguments: tuple[Any, ...]) -> DeviceArray:
        sums, maxima, parameters = self._passes[name]
        count, slices = sums + maxima, min(size // INDICES_IN_SLICE + 1, MOST_SLICES)
        given = [
            self._for_each(value, width) if parameter.type == "double" else value
            for parameter, value in zip(parameters, arguments, strict=True)
        ]
        shares = self.xp.empty((count * slices, width))
        self.run(f"members_{name}", slices * width, size, width, slices, shares, *given)
        if slices == 1 or count == 0:
            return shares
        totals = self.xp.empty((count, width))
        self.run("combine_slices", count * width, width, slices, sums, count, shares, totals)
        return totals

    def _for_each(self, value: Any, width: int) -> DeviceArray:
        """Return a scalar as an array with an entry for each member, at least."""
        if isinstance(value, self.xp.ndarray):
            return value
        if len(self._constants.get(value, ())) < width:
            self._constants[value] = self.xp.full(width, float(value))
        return self._constants[value]


@functools.cache
def program() -> Program:
    return sources.read_program(sources.kernels_folder(), "cuda/batch", _pass_kernel)


def _pass_kernel(name: str, found: Pass) -> str:
    """A pass runs unchanged with its indices multiplied by the width, and vectors that start at a member."""
    declared = "".join(
        f", {'const double*' if kind == 'double' else kind} {each}" for kind, each in found.parameters
    )
    of_member = {"Index": " * width_", "double": "[k_]"}
    passed = "".join(f", {each}{of_member.get(kind, ' + k_')}" for kind, each in found.parameters)
    return (
        f"KERNEL members_{name}(Index size_, Index width_, Index slices_, double* shares_{declared}) {{\n"
        f"    using Totals = passes::Totals<{found.sums}, {found.maxima}>;\n"
        f"    auto pass_ = [=](Index i_, Index k_, Totals& own_) {{ passes::{name}(i_, own_{passed}); }};\n"
        "    sweep_members<Totals>(size_, width_, slices_, shares_, pass_);\n"
        "}\n"
    )
