"""Sums trials up: means, ratios, performance profiles and shares of time."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from .results import Results
from .trials import Trial

# Every other phase runs on the host, whichever the device.
DEVICE_PHASES = ("factorisation", "solves", "conjugate gradients", "vector work")
LEAST_MEMORY = 2**20  # resident memory moves by pages and arenas, so less than this is noise


def shifted_geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    logs = np.log(np.fromiter(values, float) + shift)
    return float(np.exp(logs.mean())) - shift if logs.size else math.nan


def charged_seconds(trial: Trial, limit: float) -> float:
    return trial.seconds if trial.solved else limit


def counted_memory(trial: Trial) -> float:
    return math.nan if trial.memory is None else max(trial.memory, LEAST_MEMORY)


def ratios(results: Results, peers: Sequence[str]) -> tuple[list[float], list[float]]:
    """gpuipm's time and memory over the least of these peers', on each model that both sides solved."""
    times, memories = [], []
    for trials in results.models.values():
        ours, theirs = trials["gpuipm"], [trials[peer] for peer in peers if trials[peer].solved]
        if ours.solved and theirs:
            times.append(ours.seconds / min(trial.seconds for trial in theirs))
            memories.append(counted_memory(ours) / min(map(counted_memory, theirs)))
    return times, memories


def slowdowns(results: Results, solver: str) -> list[float]:
    """The solver's time over the quickest solver's, sorted, on each model that it solved."""
    return sorted(
        trials[solver].seconds / min(trial.seconds for trial in trials.values() if trial.solved)
        for trials in results.models.values()
        if trials[solver].solved
    )


def phase_seconds(trial: Trial) -> dict[str, float]:
    """gpuipm's time by phase. What no phase claims is "other", so that they add up to the time measured."""
    phases = {name: spent for name, spent in trial.stats["seconds"].items() if name != "other"}
    return phases | {"other": max(trial.seconds - sum(phases.values()), 0.0)}


def phase_totals(trials: Sequence[Trial]) -> tuple[Counter[str], Counter[str]]:
    """Each phase's seconds in all, and its mean share of a model's time."""
    seconds, shares = Counter[str](), Counter[str]()
    for trial in trials:
        for name, spent in phase_seconds(trial).items():
            seconds[name] += spent
            shares[name] += spent / trial.seconds / len(trials)
    return seconds, shares
