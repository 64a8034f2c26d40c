"""Solves ever larger models on each path until the time is spent, and judges the choice of "auto"."""

import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import gpuipm
from gpuipm.cli.benchmark.families import FAMILIES, Family
from gpuipm.devices.selection import LEAST_GAIN
from gpuipm.errors import GpuipmError, GpuipmWarning
from gpuipm.problem import Problem
from gpuipm.support.clock import exact_phases

CPU, GPU = "cpu", "gpu"  # The latter is the path of work that needs no library.
TIME_GROWTH = 4.0  # expected from one model to the next
AGREEMENT = 100.0  # times the tolerance: how far two optimal objectives may differ


@dataclass(frozen=True)
class Rig:
    """The GPU under test. Its paths are named after their libraries; the first is the one "auto" takes."""

    device: str = CPU
    libraries: tuple[str, ...] = ()
    start_seconds: float = 0.0  # The solves find the GPU started, but "auto" must allow for this.

    def options(self, path: str) -> dict[str, Any]:
        if path == CPU:
            return {"device": CPU}
        return {
            "device": self.device,
            "gpu_library": "auto" if path == GPU else path.lower(),
            "fallback": False,
        }


@dataclass
class Timing:
    path: str
    status: str
    seconds: float
    iterations: int = 0
    objective: float | None = None
    linear_solver: str = ""
    factor_flops: float = 0.0
    phases: dict[str, float] = field(default_factory=dict)
    speed_up: float | None = None  # over the CPU, if both reached the optimum
    fault: str = ""
    warnings: list[str] = field(default_factory=list)


@dataclass
class Verdict:
    device: str
    reason: str
    chose_well: bool | None  # None if the times cannot tell


@dataclass
class Trial:
    family: str
    rows: int
    columns: int
    nonzeros: int
    timings: list[Timing]
    auto: Verdict | None


def run_trials(rig: Rig, seconds: float) -> Iterator[Trial]:
    end = time.perf_counter() + seconds
    for place, family in enumerate(FAMILIES):
        now = time.perf_counter()
        share = family.share / sum(later.share for later in FAMILIES[place:])
        yield from _family_trials(family, rig, now + share * (end - now))


def _family_trials(family: Family, rig: Rig, end: float) -> Iterator[Trial]:
    paths, number = [CPU, *(rig.libraries if family.factorises or not rig.libraries else [GPU])], 0
    while True:
        problem, timings = family.problem(number), list[Timing]()
        for place, path in enumerate(paths):
            # The first model is small, and is always finished. Later, a path leaves time for those after it.
            limit = max(end - time.perf_counter(), 0.0) / (1 + 0.25 * (len(paths) - 1 - place))
            options = {**family.options, **rig.options(path), "time_limit": limit if number else None}
            timings.append(_timed(path, problem, options))
        _compare(timings, family.options.get("tol") or 1e-8)
        verdict = _judge_auto(problem, family, rig, timings) if len(timings) > 1 else None
        rows, columns = problem.A.shape
        yield Trial(family.name, rows, columns, problem.A.nnz, timings, verdict)
        # The CPU and the first GPU path go on together. Another path drops out once it is too slow.
        left, sound = end - time.perf_counter(), [each for each in timings if each.status == "optimal"]
        while len(sound) > 2 and TIME_GROWTH * sum(each.seconds for each in sound) > left:
            sound.pop()
        paths, number = [each.path for each in sound], number + 1
        if CPU not in paths or TIME_GROWTH * sum(each.seconds for each in sound) > left:
            return


def _timed(path: str, problem: Problem, options: dict[str, Any]) -> Timing:
    started = time.perf_counter()
    try:
        with exact_phases(), warnings.catch_warnings(record=True, action="always") as caught:
            result = gpuipm.solve(problem, **options)
    except GpuipmError as error:
        return Timing(path, "error", time.perf_counter() - started, fault=str(error))
    if result.status == "interrupted":
        raise KeyboardInterrupt
    timing, stats = Timing(path, str(result.status), time.perf_counter() - started), result.stats
    timing.iterations, timing.phases = result.iterations, stats.seconds
    timing.linear_solver, timing.factor_flops = stats.linear_solver, stats.factor_flops
    timing.warnings = [str(each.message) for each in caught or () if each.category is GpuipmWarning]
    if result.status == "optimal":
        timing.objective = result.objective
    elif result.status != "time_limit":
        timing.fault = result.message
    return timing


def _compare(timings: list[Timing], tol: float) -> None:
    cpu, *others = timings
    for timing in others:
        if cpu.objective is not None and timing.objective is not None:
            timing.speed_up = cpu.seconds / timing.seconds
            if abs(timing.objective - cpu.objective) > AGREEMENT * tol * (1 + abs(cpu.objective)):
                timing.fault = f"the objective is {timing.objective!r}, but {cpu.objective!r} on the CPU"


def _judge_auto(problem: Problem, family: Family, rig: Rig, timings: list[Timing]) -> Verdict:
    options: dict[str, Any] = {**family.options, "max_iter": 1}
    with _device_notes() as notes, warnings.catch_warnings(action="ignore"):
        try:
            result = gpuipm.solve(problem, **options)
        except GpuipmError as error:
            return Verdict("none", str(error), None)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    device, (cpu, gpu) = result.device, timings[:2]
    taken, other = (cpu, gpu) if device == CPU else (gpu, cpu)
    return Verdict(device, notes[0] if notes else "", _was_no_slower(taken, other, rig))


def _was_no_slower(taken: Timing, other: Timing, rig: Rig) -> bool | None:
    """A solve that was cut short gives only a lower limit on its time."""
    own, rival = (each.seconds + (0 if each.path == CPU else rig.start_seconds) for each in (taken, other))
    is_no_slower = own <= LEAST_GAIN * rival
    return is_no_slower if (taken if is_no_slower else other).status == "optimal" else None


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.reasons: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()).startswith("Device: "):
            self.reasons.append(text.partition("(")[2].removesuffix(")"))


@contextmanager
def _device_notes() -> Iterator[list[str]]:
    """Collect the reasons that the log gives for a choice of device."""
    logger, notes = logging.getLogger("gpuipm"), _Notes()
    level = logger.level
    logger.addHandler(notes)
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    try:
        yield notes.reasons
    finally:
        logger.setLevel(level)
        logger.removeHandler(notes)
