"""Names for the kinds of array that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Hashes: TypeAlias = NDArray[np.uint64]
DeviceArray: TypeAlias = Any  # a NumPy or a CuPy array, whichever the device holds


def max_by(group: Indices, values: Floats, groups: int, initial: float = -np.inf) -> Floats:
    maxima = np.full(groups, initial)
    # An array that was unpickled has a non-canonical dtype object, which makes `at` 20 times slower.
    np.maximum.at(maxima, group, values.view(np.float64))
    return maxima


def largest(values: Floats | Indices) -> float:
    """Return the largest entry of a host array, or 0 if that is larger. Return NaN if any entry is NaN."""
    return float(np.maximum.reduce(values, axis=None, initial=0.0))
