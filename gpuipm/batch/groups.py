"""Finds the problems that share their matrices, and solves each such group as a batch."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import scipy.sparse as sp

from gpuipm.batch.lockstep.answers import Answers
from gpuipm.batch.lockstep.driver import Lockstep, ruling_out
from gpuipm.batch.lockstep.members import Members
from gpuipm.devices.selection import move_to_gpu
from gpuipm.errors import GpuipmError, ModelError
from gpuipm.options import Options, usable_cpus
from gpuipm.problem import Problem, rechecked
from gpuipm.result import Result
from gpuipm.support.clock import Clock
from gpuipm.support.log import Log

FEWEST_MEMBERS = 8
MOST_NONZEROS = 1_000_000  # In a larger model, Python's share of the time is too small to be worth sharing.


def solve_groups(
    models: Sequence[Any], options: Options, results: dict[int, Result], advance: Callable[[int], None]
) -> None:
    """Add to `results` the models that a batch verifies as optimal, even if Ctrl-C then raises."""
    if ruling_out(options):
        return
    options, log = replace(options, threads=usable_cpus()), Log(verbose=False)
    for group in sharing_groups(models):
        members = Members.from_problems(list(group.values()))
        answers = Answers(members, options.tol)
        try:
            Lockstep(members, answers, options, Clock(), log, advance).solve()
        except GpuipmError as error:  # Each model's own solve meets it again, and reports it.
            log.note(f"Batch: {error}")
        finally:
            for place, (index, problem) in enumerate(group.items()):
                if answers.is_solved[place]:
                    results[index] = answers.result(place, problem)
                    if problem._came_from_gpu:
                        move_to_gpu(results[index])


def sharing_groups(models: Sequence[Any]) -> Iterator[dict[int, Problem]]:
    """Yield groups of checked problems, by index, that have the same A, Q and sense."""
    by_size = defaultdict(list)
    for index, model in enumerate(models):
        if isinstance(model, Problem) and sp.issparse(model.A) and model.A.nnz <= MOST_NONZEROS:
            by_size[model.A.shape, model.A.nnz].append(index)
    for indices in by_size.values():
        if len(indices) < FEWEST_MEMBERS:
            continue
        groups: dict[object, dict[int, Problem]] = defaultdict(dict)
        for index in indices:
            try:
                problem = rechecked(models[index])
            except ModelError:  # Its own solve reports this.
                continue
            group = groups[_digest(problem.A), _digest(problem.Q), problem.maximize]
            if group:  # One copy of the matrices is enough.
                first = next(iter(group.values()))
                problem.A, problem.Q = first.A, first.Q
            group[index] = problem
        yield from (group for group in groups.values() if len(group) >= FEWEST_MEMBERS)


def _digest(matrix: sp.csc_array | None) -> bytes:
    digest = hashlib.sha256()
    for array in () if matrix is None else (matrix.indptr, matrix.indices, matrix.data):
        digest.update(array.tobytes())
    return digest.digest()
