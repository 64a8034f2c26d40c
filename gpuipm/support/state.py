"""What a method puts in a checkpoint, and takes from it, to go on where it stopped."""

import hashlib
import zlib
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from gpuipm.errors import FileFormatError
from gpuipm.support.arrays import Floats

_BLOCK_BYTES = 2**16


class State(NamedTuple):
    """Named vectors, on the host, and named numbers."""

    arrays: Mapping[str, Floats]
    numbers: Mapping[str, float]

    def vector(self, name: str, length: int) -> Floats:
        if name not in self.arrays or len(self.arrays[name]) != length:
            raise FileFormatError(f"the checkpoint is damaged: it has no vector {name!r} of length {length}")
        return self.arrays[name]


class Slot(Protocol):
    """The place in the checkpoint of one run of one method."""

    saved: State | None  # where an earlier process left this run

    def saving(self, capture: Callable[[], State]) -> AbstractContextManager[None]:
        """Save what `capture` returns when the block ends, however it ends. Ctrl-C may end it anywhere."""

    def save_if_due(self) -> None:
        """Call this inside that block, after each iteration. It is cheap unless a save is due."""


def identity(*parts: Any) -> str:
    """Return a short name for the scaled model and the settings that a state belongs to.

    Floating-point arrays count only to a few digits, since another CPU may round their scaling otherwise.
    """
    digest = hashlib.sha256()
    for part in parts:
        for item in (part.indptr, part.indices, part.data) if sp.issparse(part) else (part,):
            if not isinstance(item, np.ndarray):
                digest.update(f"{item};".encode())
            elif item.dtype.kind == "f":
                size = np.abs(item[np.isfinite(item)]).sum()
                digest.update(f"{len(item)} {size * np.pi:.5e};".encode())  # Pi moves round sums off a tie.
            else:
                digest.update(condensed(np.ascontiguousarray(item, "<i4")))
    return digest.hexdigest()[:16]


def condensed(vector: np.ndarray) -> bytes:
    """Return a contiguous vector's bytes, to be hashed. A long one gives the CRC of each block, for speed."""
    data = vector.view(np.uint8).data
    if len(data) <= _BLOCK_BYTES:
        return data.tobytes()
    blocks = (data[start : start + _BLOCK_BYTES] for start in range(0, len(data), _BLOCK_BYTES))
    return b"".join(zlib.crc32(block).to_bytes(4, "little") for block in blocks)


def carried_numbers(owner: object, prefix: str) -> dict[str, float]:
    """Return the attributes that `owner.carried` names: those that pass from one iteration to the next.

    Each is a number, None, a tuple or dict of numbers, or an object with a `carried` of its own.
    """
    numbers: dict[str, float] = {}
    for name in getattr(owner, "carried", ()):
        value, label = getattr(owner, name), f"{prefix}.{name.lstrip('_')}"
        if isinstance(value, dict | tuple):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            numbers |= {f"{label}.{key}": item for key, item in items}
        elif isinstance(value, int | float):
            numbers[label] = value
        else:
            numbers |= carried_numbers(value, label)
    return numbers


def restore_numbers(owner: object, prefix: str, numbers: Mapping[str, float]) -> None:
    """Undo `carried_numbers`, on an owner that has just been made."""
    for name in getattr(owner, "carried", ()):
        label = f"{prefix}.{name.lstrip('_')}"
        value: Any = getattr(owner, name)
        if isinstance(value, dict):
            value |= {key[len(label) + 1 :]: n for key, n in numbers.items() if key.startswith(f"{label}.")}
        elif isinstance(value, tuple):
            setattr(owner, name, tuple(numbers.get(f"{label}.{k}", item) for k, item in enumerate(value)))
        elif isinstance(value, int | float | None):
            setattr(owner, name, numbers.get(label, value))
        else:
            restore_numbers(value, label, numbers)
