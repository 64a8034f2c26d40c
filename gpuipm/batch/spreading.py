"""Decides which models of a batch go to the GPUs, which stay on the cores, and how many threads each gets."""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, nullcontext
from functools import partial
from typing import Any

import scipy.sparse as sp

from gpuipm.batch import pool
from gpuipm.batch.gpu_pool import GpuPool
from gpuipm.devices.prices import FASTEST_GPU, Prices
from gpuipm.devices.selection import gpu_may_pay
from gpuipm.errors import DeviceError
from gpuipm.options import parse_options
from gpuipm.pipeline.checkpoint import batch_folder
from gpuipm.problem import Problem

Given = Mapping[str, Any]  # the options as the user gave them
Solve = Callable[[dict[str, Any], Any], Any]  # of options and one item

_gpu_turn = threading.Lock()  # for the threads of an executor's worker


def on_machine(
    solve: Solve, items: Sequence[Any], given: Given, cpus: int, caller_helps: bool
) -> pool.Outcomes:
    """Run the items on this machine's GPUs and cores. A file's name counts as a large model."""
    given = {**given, "checkpoint": batch_folder(given.get("checkpoint"))}
    if len(items) < 2 or not pool.may_have_workers() or given.get("device") not in (None, "auto", "cuda"):
        return _on_cores(solve, dict(enumerate(items)), given, cpus, caller_helps)
    gpus, large = _gpus_and_their_items(items, given, cpus)
    if large is None or (given.get("device") == "cuda" and len(gpus) == 1):
        return _on_cores(solve, dict(enumerate(items)), given, cpus, caller_helps)
    small = {index: item for index, item in enumerate(items) if index not in large}
    if not large:
        return _on_cores(solve, small, given | {"device": "cpu"}, cpus, caller_helps)
    return _side_by_side(solve, large, small, gpus[: len(large)], given, cpus)


def on_executor(solve: Solve, items: Sequence[Any], given: Given, executor: Any) -> pool.Outcomes:
    """How many of its workers share a machine is not known, so a solve gets one thread unless told."""
    options = {"threads": given.get("threads") or 1, "checkpoint": batch_folder(given.get("checkpoint"))}
    return pool.on_executor(partial(_in_turn, solve, {**given, **options}), items, executor)


def share_cores(models: int, given: Given, cpus: int) -> tuple[int, int]:
    """Return how many solves run at once without a GPU each, and how many threads each one gets."""
    options = parse_options(given)
    if options.device.startswith("cuda"):  # Solves that shared a GPU would take each other's memory.
        return 1, options.threads if given.get("threads") else cpus
    threads = options.threads if given.get("threads") else max(cpus // max(models, 1), 1)
    return max(cpus // threads, 1), threads


def visible_gpus(given: Given) -> list[Prices]:
    """If there is none that works, each solve finds that too, and warns or raises as its options say."""
    from gpuipm.devices.cuda.survey import usable_gpus

    try:
        return usable_gpus(given.get("gpu_library") or "auto")
    except DeviceError:
        return []


def is_large(item: Any, threads: int, gpus: Sequence[Prices] = (FASTEST_GPU,)) -> bool:
    """Return whether one of the GPUs may beat this many threads. An invalid Problem stays."""
    if not isinstance(item, Problem):
        return isinstance(item, str)
    is_valid = sp.issparse(item.A) and (item.Q is None or sp.issparse(item.Q))
    return is_valid and any(gpu_may_pay(item, threads, gpu) for gpu in gpus)


def _gpus_and_their_items(
    items: Sequence[Any], given: Given, cpus: int
) -> tuple[list[str], dict[int, Any] | None]:
    """Return the items by their index, largest first, or None if there are no GPUs to give them to."""
    is_forced, threads = given.get("device") == "cuda", share_cores(len(items), given, cpus)[1]
    chosen = [index for index, item in enumerate(items) if is_forced or is_large(item, threads)]
    if not chosen:  # CuPy is not even imported.
        return [], {}
    if not (gpus := visible_gpus(given)):
        return [], None
    if not is_forced:
        # A GPU takes one model at a time, so it must beat its share of the cores.
        gpus = [gpu for gpu in gpus if gpu.factors_indefinite] or gpus
        rivals = max(threads, cpus // len(gpus))
        chosen = [index for index in chosen if is_large(items[index], rivals, gpus)]
    chosen.sort(key=lambda index: -getattr(getattr(items[index], "A", None), "nnz", 0))
    return [gpu.name for gpu in gpus], {index: items[index] for index in chosen}


def _side_by_side(
    solve: Solve, large: dict[int, Any], small: dict[int, Any], gpus: list[str], given: Given, cpus: int
) -> pool.Outcomes:
    """The GPUs' workers presolve and order on the cores. They get half of them if there are small models."""
    threads = given.get("threads") or max(cpus // (2 if small else 1) // len(gpus), 1)
    left = max(cpus - threads * len(gpus), 1)
    with closing(GpuPool(partial(solve, {**given, "threads": threads}), large, gpus)) as on_gpus:
        try:
            with closing(_on_cores(solve, small, {**given, "device": "cpu"}, left, False)) as on_cores:
                for outcome in on_cores:
                    yield outcome
                    yield from on_gpus.outcomes(block=False)
            yield from on_gpus.outcomes(block=True)
        except KeyboardInterrupt:
            yield from on_gpus.last_outcomes()
            raise
    # If every GPU was busy, each of these falls back or raises as its options say.
    yield from _on_cores(solve, {index: large[index] for index in on_gpus.unfinished}, given, cpus, False)


def _on_cores(
    solve: Solve, items: dict[int, Any], given: Given, cpus: int, caller_helps: bool
) -> pool.Outcomes:
    (processes, threads), indices = share_cores(len(items), given, cpus), list(items)
    task = partial(solve, {**given, "threads": threads})
    with closing(pool.on_cores(task, list(items.values()), processes, caller_helps)) as outcomes:
        for place, outcome in outcomes:
            yield indices[place], outcome


def _in_turn(solve: Solve, options: dict[str, Any], item: Any) -> Any:
    """Run one item in an executor's worker, whose current GPU takes one model at a time."""
    if options.get("device") in (None, "auto") and not is_large(item, options["threads"]):
        options = options | {"device": "cpu"}
    with _gpu_turn if options.get("device") != "cpu" and visible_gpus(options) else nullcontext():
        return solve(options, item)
