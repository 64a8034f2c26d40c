"""Scales, orders and analyses once for a batch, and runs its chunks on the threads or the GPU."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from gpuipm.batch.lockstep import sizing
from gpuipm.batch.lockstep.answers import Answers
from gpuipm.batch.lockstep.forms import SharedForm
from gpuipm.batch.lockstep.iteration import Shared
from gpuipm.batch.lockstep.loop import Chunk, padded_width
from gpuipm.batch.lockstep.members import Members, device_of
from gpuipm.batch.lockstep.problems import ProblemSource
from gpuipm.devices import host
from gpuipm.devices.batch.device import BatchDevice, SharedMatrix
from gpuipm.devices.batch.factor import Analysis, BatchFactor, MemberFactors
from gpuipm.devices.batch.kernels import CpuKernels, Kernels
from gpuipm.devices.blas_threads import single_threaded_blas
from gpuipm.devices.contract import Device
from gpuipm.devices.prices import NOMINAL
from gpuipm.devices.selection import Placement
from gpuipm.errors import own_memory_errors
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.newton.contract import NumericalTrouble
from gpuipm.newton.direct.planning import plan_factorisation
from gpuipm.newton.hessian import off_diagonal
from gpuipm.options import DEFINITIONS, Options
from gpuipm.problem import as_minimisation, sense_of
from gpuipm.result import Stats
from gpuipm.support.arrays import Indices
from gpuipm.support.clock import Clock
from gpuipm.support.log import Log
from gpuipm.verification.convexity import require_convex

# Any other option, or another value of these two, asks for something that only an ordinary solve does.
FREE_OPTIONS = "device", "fallback", "gpu_library", "tol", "max_iter", "threads", "presolve", "ordering"
SUITED_VALUES = {
    "method": ("auto", "predictor-corrector"),
    "linear_solver": ("auto", "cholesky", "augmented"),
}


def ruling_out(options: Options) -> str:
    """Return an option that keeps members from being solved together, or "" if there is none."""
    for name, option in DEFINITIONS.items():
        value = getattr(options, name)
        is_default = value is None if option.default is None else value == option.default
        if not (
            name in FREE_OPTIONS or is_default or (name in SUITED_VALUES and value in SUITED_VALUES[name])
        ):
            return name
    return ""


class Lockstep:
    """Adds the members that it can solve to `answers`, and counts them with `advance`."""

    def __init__(
        self,
        members: Members,
        answers: Answers,
        options: Options,
        clock: Clock,
        log: Log,
        advance: Callable[[int], None],
    ) -> None:
        if members.gpu and options.device in ("auto", "cuda"):
            options = replace(options, device=members.gpu)
        self._members, self._answers, self._options = members, answers, options
        self._clock, self._log, self._advance = _SharedClock(clock), log, advance

    def solve(self) -> None:
        """The clock's limit and Ctrl-C raise, and leave the answers so far."""
        members, options, answers = self._members, self._options, self._answers
        try:
            with single_threaded_blas(), np.errstate(all="ignore"), own_memory_errors():
                if not self._prepare():
                    return None
                with closing(Placement(options)) as placement:
                    placement.choose(partial(self._sizes.seconds, len(members)), self._log)
                    while True:  # It repeats only if a GPU has failed and the CPU takes over.
                        with placement.falling_back() as device:
                            return self._solve_on(device, np.flatnonzero(self._is_open & ~answers.is_solved))
        finally:
            answers.stats.seconds = {"batch": self._clock.elapsed() / max(len(members), 1)}

    def _prepare(self) -> bool:
        """Check Q, scale and plan. Return whether there is anything to iterate on."""
        members, options, clock = self._members, self._options, self._clock
        problem = members.problem
        self._nonconvexity = require_convex(
            as_minimisation(problem), sense_of(problem), options.threads, clock
        )
        if not len(members) or not problem.A.shape[1]:
            return False
        with device_of(members.vectors["c"]):
            self._is_open, envelope = ~members.are_crossed(), members.envelope()
        form = self._envelope = StandardForm(as_minimisation(envelope), geometric_scaling=True)
        if not form.A.shape[1]:
            return False
        self._coupling = None if form.Q is None else off_diagonal(form.Q)
        plan = self._plan = plan_factorisation(form.A, options, NOMINAL, clock, self._coupling)
        self._sizes, ordering = sizing.Sizes.of(form, plan), plan.ordering
        self._answers.stats = Stats(
            rows=problem.A.shape[0],
            columns=problem.A.shape[1],
            nonzeros=problem.A.nnz,
            method="interior-point",
            linear_solver=plan.name,
            linear_solver_reason=f"one analysis for a batch of {len(members):,}",
            ordering=ordering.name,
            factor_nonzeros=ordering.nonzeros,
            factor_flops=ordering.flops,
        )
        return True

    def _solve_on(self, device: Device, indices: Indices) -> None:
        sizes, options, on_cpu = self._sizes, self._options, device.name == "cpu"
        by_library = (
            not on_cpu and device.factors_indefinite and self._coupling is None and sizes.suits_library
        )
        kernels: Kernels
        if on_cpu:
            kernels, threads = CpuKernels(), options.threads
            width = sizes.cpu_width(host.free_memory() / threads)
        else:
            from gpuipm.devices.batch.cuda import CudaKernels

            kernels, threads = CudaKernels(cast(Any, device)), 1
            width = sizes.widest(kernels.free_bytes())
        is_slower = on_cpu and not sizes.pays_on_cpu(len(indices), width or 1, threads, self._plan)
        if not width or not len(indices) or is_slower or not (by_library or sizes.suits_kernels):
            self._log.note("Batch: members of this size and number are solved sooner one by one.")
            return
        width = padded_width(math.ceil(len(indices) / math.ceil(len(indices) / width)))  # the chunks are even
        chunks = np.split(indices, range(width, len(indices), width))
        self._log.note(f"Batch on {device.name}: {len(indices):,} members, {len(chunks[0]):,} at a time")
        self._answers.device = device.name
        system = self._plan.formulation.ordered(self._plan.ordering)
        if by_library:
            from gpuipm.devices.batch.block_diagonal import BlockDiagonalFactor

            with closing(BlockDiagonalFactor(device, system, width, self._clock)) as factor:
                self._solve_chunks(chunks, kernels, lambda: factor, threads)
        else:
            analysis = Analysis(kernels, system, self._clock)
            self._solve_chunks(chunks, kernels, lambda: MemberFactors(analysis, width), threads)

    def _solve_chunks(
        self, chunks: list[Indices], kernels: Kernels, factor: Callable[[], BatchFactor], threads: int
    ) -> None:
        members, options, envelope = self._members, self._options, self._envelope
        if members.gpu not in ("", kernels.name):
            members = members.on_host()
        source, form = (
            ProblemSource(members, kernels, self._nonconvexity, options.tol),
            SharedForm(envelope, kernels),
        )
        shared = Shared(kernels, envelope, SharedMatrix(kernels, envelope.A), self._plan, self._nonconvexity)
        own = threading.local()  # A thread keeps its memory from chunk to chunk.

        def solve(indices: Indices) -> None:
            self._clock.check()
            if not hasattr(own, "device"):
                own.device = BatchDevice(kernels, factor(), padded_width(len(chunks[0])))
            with np.errstate(all="ignore"):  # Each thread has its own setting.
                try:
                    Chunk(indices, source, form, shared, own.device).solve(
                        options, self._answers, self._clock, self._advance
                    )
                except NumericalTrouble as trouble:
                    self._log.note(f"Batch: {trouble}. The rest of this chunk is solved one by one.")

        if min(threads, len(chunks)) == 1:
            for indices in chunks:
                solve(indices)
            return
        with ThreadPoolExecutor(threads) as executor:
            try:
                for future in as_completed([executor.submit(solve, indices) for indices in chunks]):
                    future.result()
            finally:
                self._clock.stopped.set()


class _SharedClock(Clock):
    """A clock that also ends the other threads' chunks, once the caller has met Ctrl-C or an error."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock.limit - clock.elapsed())
        self.stopped = threading.Event()

    def check(self) -> None:
        if self.stopped.is_set():
            raise KeyboardInterrupt
        super().check()
