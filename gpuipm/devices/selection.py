"""Chooses the device of a solve, and decides when to fall back from a GPU to the CPU."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace

from gpuipm.devices.contract import Device
from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.devices.prices import FASTEST_GPU, Prices, cpu_prices
from gpuipm.errors import DeviceError, InsufficientMemoryError, warn
from gpuipm.options import Options
from gpuipm.problem import Problem
from gpuipm.result import Result
from gpuipm.support.log import Log

# The predicted seconds of some work at a device's prices, without its start. Infinity rules the device out.
Work = Callable[[Prices], float]

LEAST_GAIN = 1.2  # A GPU must be predicted to be this much faster, as its prices are the less certain.

# A guess at a solve from the model's size alone: its flops for each entry^1.5, and its bytes for each entry.
GUESSED_FLOPS, GUESSED_TRAFFIC, GUESSED_LAUNCHES = 750.0, 40_000.0, 1500


class Placement:
    """The device of one solve, or of those of a Solver.

    A GPU that is named is opened at once. For "auto", `choose` picks a device for each piece of work.

    Attributes
    ----------
    prices : Prices
        Those of the device that `falling_back` gives next.
    """

    def __init__(self, options: Options) -> None:
        self._options, self._cpu = options, CpuDevice(options.threads)
        self.prices = self._cpu_prices = cpu_prices(options.threads)
        self.name = "cpu"  # of the device that was last used
        self._gpu: Device | None = None
        self._gpu_prices: Prices | None = None
        self._may_choose, self._library = options.device == "auto", options.gpu_library
        if options.device.startswith("cuda"):
            self._open_gpu(options.device)

    def choose(self, work: Work, log: Log) -> Prices:
        """With "auto", pick the device on which the work is predicted to end first. No GPU is opened yet."""
        if self._may_choose:
            self.prices, reason = self._fastest(work)
            log.note(f"Device: {self.prices.name} ({reason})")
        return self.prices

    @contextmanager
    def falling_back(self) -> Iterator[Device]:
        """Give the chosen device. If a GPU fails in the block, end the block, for the caller to repeat."""
        if self.prices.is_gpu and self._gpu is None:
            self._open_gpu(self.prices.name)
        self.name = self.prices.name
        if self._gpu is None or not self.prices.is_gpu:
            yield self._cpu
            return
        from gpuipm.devices.cuda.cudss import CudssRefusal
        from gpuipm.devices.cuda.gpu import own_errors
        from gpuipm.devices.cuda.probe import cache_errors

        try:
            with own_errors(self.name), cache_errors():
                yield self._gpu
        except (DeviceError, MemoryError) as error:
            self._gpu.close()
            self._gpu = None
            if isinstance(error, CudssRefusal) and self._library == "auto" and not self._may_choose:
                warn(f"{error}; using cuSOLVER")
                self._library = "cusolver"
                self._open_gpu(self.name)
            else:
                self._fall_back(error)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make the device current inside the block only. This is for a placement that outlives a solve."""
        if self._gpu is not None:
            self._gpu.resume()
        try:
            yield
        finally:
            if self._gpu is not None:
                self._gpu.suspend()

    def close(self) -> None:
        self._cpu.close()
        if self._gpu is not None:
            self._gpu.close()

    def _fastest(self, work: Work) -> tuple[Prices, str]:
        cpu = self._cpu_prices
        on_cpu = work(cpu)
        if self._gpu is None and not would_pay(FASTEST_GPU, work, on_cpu):
            return cpu, f"predicted {_in_seconds(on_cpu)}, which no GPU would gain on"
        if self._gpu_prices is None and (absence := self._survey()):
            return cpu, absence
        gpu = self._gpu_prices
        assert gpu is not None
        on_gpu = gpu.start + work(gpu)
        reason = f"predicted {_in_seconds(on_cpu)} on the CPU, and {_in_seconds(on_gpu)} on {gpu.card}"
        reason += "" if gpu.factors_indefinite else " without cuDSS"
        return gpu if would_pay(gpu, work, on_cpu) else cpu, reason

    def _survey(self) -> str:
        """Price the current GPU, or return why there is none to use."""
        from gpuipm.devices.cuda.probe import NoGpuError, require_driver
        from gpuipm.devices.cuda.survey import card_prices

        try:
            require_driver()
            self._gpu_prices = card_prices("cuda", self._library)
        except DeviceError as error:
            if gpu_is_required() or not isinstance(error, NoGpuError):
                self._fall_back(error)
            self._may_choose = False
            return str(error)
        return ""

    def _open_gpu(self, name: str) -> None:
        from gpuipm.devices.cuda.device import open_cuda
        from gpuipm.devices.cuda.gpu import own_errors
        from gpuipm.devices.cuda.probe import cache_errors
        from gpuipm.devices.cuda.survey import card_prices

        options, library = self._options, self._library
        try:
            prices = card_prices(name, library)
            needs_cudss = library == "cudss" or options.linear_solver == "augmented"
            if needs_cudss and library == "cusolver":
                raise DeviceError("linear_solver='augmented' needs cuDSS, and cuSOLVER is in use")
            with own_errors(prices.name), cache_errors(), ExitStack() as on_failure:
                gpu = open_cuda(prices.name, options.threads, needs_cudss, library != "cusolver")
                on_failure.callback(gpu.close)
                self._gpu, free = gpu, gpu.free_bytes()
                on_failure.pop_all()
        except (DeviceError, MemoryError) as error:
            self._fall_back(error)
            return
        self.prices = replace(prices, start=0.0, memory=free, factors_indefinite=gpu.factors_indefinite)
        self._gpu_prices, self.name = self.prices, gpu.name

    def _fall_back(self, error: DeviceError | MemoryError) -> None:
        self.prices, self.name, self._may_choose = self._cpu_prices, "cpu", False
        if self._options.fallback and not gpu_is_required():
            warn(f"solving on the CPU, as the GPU cannot be used: {error}")
            return
        rule = "GPUIPM_REQUIRE_GPU" if self._options.fallback else "fallback=False"
        kind = InsufficientMemoryError if isinstance(error, MemoryError) else DeviceError
        raise kind(f"the GPU cannot be used, and {rule} rules out the CPU: {error}") from error


def gpu_may_pay(problem: Problem, threads: int, gpu: Prices = FASTEST_GPU) -> bool:
    """Guess from the model's size whether a GPU would beat this many threads. A plan knows far better."""
    rows, entries = problem.A.shape[0], problem.A.nnz + (0 if problem.Q is None else problem.Q.nnz)
    flops = GUESSED_FLOPS * min(entries**1.5, (rows if problem.Q is None else sum(problem.A.shape)) ** 3 / 90)

    def work(prices: Prices) -> float:
        return prices.seconds(flops, GUESSED_TRAFFIC * entries, GUESSED_LAUNCHES)

    return would_pay(gpu, work, work(cpu_prices(threads)))


def would_pay(gpu: Prices, work: Work, on_cpu: float) -> bool:
    """Return whether the GPU, with its start, is predicted to beat these seconds by enough."""
    return on_cpu > gpu.start and on_cpu > LEAST_GAIN * (gpu.start + work(gpu))


def _in_seconds(seconds: float) -> str:
    if math.isinf(seconds):
        return "no room"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:,.0f} s"


def gpu_is_required() -> bool:
    return os.environ.get("GPUIPM_REQUIRE_GPU", "").strip().lower() not in ("", "0", "false", "no", "off")


def move_to_gpu(result: Result) -> None:
    """Move the result's vectors to the GPU that solved it, or else to the current GPU."""
    import cupy

    from gpuipm.devices.cuda.gpu import using_gpu

    with nullcontext() if result.device == "cpu" else using_gpu(cupy, int(result.device.partition(":")[2])):
        for name in ("x", "y", "z", "dual_ray", "primal_ray"):
            if (vector := getattr(result, name)) is not None:
                setattr(result, name, cupy.asarray(vector))
