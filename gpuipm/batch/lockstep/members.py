"""The data of a batch: one problem, and each member's costs and bounds."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpuipm.errors import ModelError
from gpuipm.problem import Problem
from gpuipm.support import foreign, inputs
from gpuipm.support.arrays import DeviceArray, Floats, Mask
from gpuipm.support.scalars import namespace

# For each vector that members may have of their own: its axis of A, and what stands for no bound.
VECTORS = {
    "c": (1, None),
    "row_lower": (0, -np.inf),
    "row_upper": (0, np.inf),
    "lower": (1, -np.inf),
    "upper": (1, np.inf),
}
BOUNDS = ("lower", "upper"), ("row_lower", "row_upper")


@dataclass(frozen=True, eq=False)
class Members:
    """Each of `vectors` has a row for each member, or one row for all. They are all on the same device."""

    problem: Problem
    vectors: dict[str, DeviceArray]
    offsets: Floats

    @classmethod
    def from_arrays(cls, problem: Problem, given: Mapping[str, Any]) -> Self:
        """Check what the user gave. Whatever is None is the problem's own."""
        arrays = {name: _numbers(name, value) for name, value in given.items() if value is not None}
        vectors = {name: getattr(problem, name)[None] for name in VECTORS}
        count = _count_members(arrays)
        for name, array in arrays.items():
            vectors[name] = _checked(name, array, problem.A.shape)
        on_gpu = [array for array in arrays.values() if foreign.is_on_gpu(array)]
        if on_gpu:
            xp, number = namespace(*on_gpu), on_gpu[0].device.id
            if any(array.device.id != number for array in on_gpu):
                raise ModelError(f"{', '.join(arrays)} are on different GPUs; put them on the same one")
            with device_of(on_gpu[0]):
                vectors = {name: xp.asarray(array) for name, array in vectors.items()}
        return cls(problem, vectors, np.full(count, problem.offset))

    @classmethod
    def from_problems(cls, problems: Sequence[Problem]) -> Self:
        """The problems have been checked, and they have the same A, Q and sense."""
        vectors = {name: np.array([getattr(problem, name) for problem in problems]) for name in VECTORS}
        return cls(problems[0], vectors, np.array([problem.offset for problem in problems]))

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def gpu(self) -> str:
        """The GPU that holds the vectors, or "" if the host does."""
        costs = self.vectors["c"]
        return "" if isinstance(costs, np.ndarray) else f"cuda:{costs.device.id}"

    def on_host(self) -> Self:
        vectors = {name: foreign.on_host(array) for name, array in self.vectors.items()}
        return type(self)(self.problem, vectors, self.offsets)

    def member(self, index: int) -> Problem:
        twin = copy.copy(self.problem)
        for name, array in self.vectors.items():
            setattr(twin, name, foreign.on_host(array[index % len(array)]))
        twin.offset, twin._came_from_gpu = float(self.offsets[index]), False
        return twin

    def are_crossed(self) -> Mask:
        """Return which members have a lower bound above its upper bound."""
        crossed = np.zeros(len(self), dtype=bool)
        for low, high in BOUNDS:
            crossed |= foreign.on_host((self.vectors[low] > self.vectors[high]).sum(axis=1)) > 0
        return crossed

    def envelope(self) -> Problem:
        """Return a problem that has every bound that any member has, and fixes only what all of them fix.

        Its numbers are means over the members. They serve to scale A.
        """
        twin, vectors = copy.copy(self.problem), self.vectors
        twin.c = _finite_mean(abs(vectors["c"]), 0.0)
        for low, high in BOUNDS:
            lower, upper = _finite_mean(vectors[low], -np.inf), _finite_mean(vectors[high], np.inf)
            has_room = foreign.on_host((vectors[low] < vectors[high]).sum(axis=0)) > 0
            upper = np.where(lower < upper, upper, lower + np.abs(lower) + 1)
            setattr(twin, low, lower)
            setattr(twin, high, np.where(has_room, upper, lower))
        return twin


def device_of(array: DeviceArray) -> AbstractContextManager[Any]:
    """Return a context in which the array's GPU, if it is on one, is the current one."""
    if isinstance(array, np.ndarray):
        return nullcontext()
    from gpuipm.devices.cuda.gpu import using_gpu

    return using_gpu(namespace(array), array.device.id)


def _finite_mean(array: DeviceArray, otherwise: float) -> Floats:
    xp = namespace(array)
    is_finite = xp.isfinite(array)
    count, total = map(foreign.on_host, (is_finite.sum(axis=0), xp.where(is_finite, array, 0.0).sum(axis=0)))
    return np.where(count > 0, total / np.maximum(count, 1), otherwise)


def _numbers(name: str, value: Any) -> DeviceArray:
    if foreign.is_on_gpu(value):
        return foreign.on_gpu(value, name)
    return inputs.real_array(name, value, none=VECTORS[name][1])


def _count_members(arrays: Mapping[str, DeviceArray]) -> int:
    counts = {name: len(array) for name, array in arrays.items() if array.ndim >= 2}
    if not counts:
        raise ModelError(
            f"a batch needs at least one of {', '.join(VECTORS)} as a matrix, with a row for each member"
        )
    (first, count), *others = counts.items()
    for name, other in others:
        if other != count:
            raise ModelError(
                f"{name} has {other} rows, but {first} has {count}; each needs one for each member"
            )
    return count


def _checked(name: str, array: DeviceArray, shape: tuple[int, int]) -> DeviceArray:
    """Return a matrix with a row for each member or one for all, where huge bounds are infinite."""
    axis, absent = VECTORS[name]
    size, unit = shape[axis], ("rows", "columns")[axis]
    if array.ndim < 2:
        return _checked_vector(name, array, size, unit)[None]
    if array.shape[1:] != (size,):
        raise ModelError(
            f"{name} has shape {array.shape}, but A has {size} {unit}; it must have shape (members, {size})"
        )
    with device_of(array):
        xp = namespace(array)
        outward = array if absent is None or absent > 0 else -array
        is_sound = xp.isfinite(array) if absent is None else outward > -inputs.INFINITE_BOUND
        if not is_sound.all():
            member = int(np.argmin(foreign.on_host(is_sound).all(axis=1)))
            try:
                _checked_vector(name, array[member], size, unit)
            except ModelError as error:
                raise ModelError(f"member {member}: {error}") from None
        return array if absent is None else xp.where(outward >= inputs.INFINITE_BOUND, absent, array)


def _checked_vector(name: str, vector: DeviceArray, size: int, unit: str) -> Floats:
    if (absent := VECTORS[name][1]) is None:
        return inputs.as_finite_vector(name, vector, size, unit)
    return inputs.as_bounds(name, vector, size, unit, absent)
