"""Decisions on a solve's scalars, such as a step length, written so that a batch can share them.

In a single solve a scalar is a Python number, and a vector has one axis. In a batch each has one more axis,
the last, with an entry for each member. Arithmetic works on both as it is. These functions take the place of
`min`, `max` and `if`.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from gpuipm.support.arrays import DeviceArray

Scalar: TypeAlias = Any  # a number, or an array on the device with one entry for each member

_NUMBERS = frozenset({bool, int, float, np.bool_, np.float64})
_ON_HOST = _NUMBERS | {np.ndarray}
_FOLD = 64


def namespace(*values: Any) -> Any:
    """Return CuPy if one of these is its array, and otherwise NumPy."""
    for value in values:
        if type(value) not in _ON_HOST and hasattr(value, "__cuda_array_interface__"):
            import cupy

            return cupy
    return np


def larger(a: Scalar, b: Scalar) -> Scalar:
    if type(a) in _NUMBERS and type(b) in _NUMBERS:
        return b if b > a else a
    return namespace(a, b).maximum(a, b)


def smaller(a: Scalar, b: Scalar) -> Scalar:
    if type(a) in _NUMBERS and type(b) in _NUMBERS:
        return b if b < a else a
    return namespace(a, b).minimum(a, b)


def clamp(value: Scalar, low: Scalar, high: Scalar) -> Scalar:
    return smaller(larger(value, low), high)


def choose(condition: Scalar, if_true: Scalar, if_false: Scalar) -> Scalar:
    """Both values are computed first, so neither may divide by zero."""
    if type(condition) in _NUMBERS:
        return if_true if condition else if_false
    return namespace(condition).where(condition, if_true, if_false)


def any_member(condition: Scalar) -> bool:
    """For a batch on a GPU, this waits for the device."""
    return bool(condition if type(condition) in _NUMBERS else condition.any())


def exp(value: Scalar) -> Scalar:
    return math.exp(value) if type(value) in _NUMBERS else namespace(value).exp(value)


def largest_entry(vector: DeviceArray) -> Scalar:
    """Return the largest entry, or 0 if that is larger. Return NaN if any entry is NaN."""
    if type(vector) is np.ndarray:
        if vector.ndim == 2 and len(vector) > 4 * _FOLD:  # NumPy is slow over many short rows.
            whole = len(vector) // _FOLD * _FOLD
            folded = vector[:whole].reshape(whole // _FOLD, _FOLD, -1).max(axis=0)
            vector = np.concatenate([folded, vector[whole:]])
        found = np.maximum.reduce(vector, axis=0, initial=0.0)
        return float(found) if vector.ndim == 1 else found
    xp = namespace(vector)
    return xp.maximum(vector.max(axis=0), 0.0) if len(vector) else xp.zeros(vector.shape[1:])


def dot(u: DeviceArray, v: DeviceArray) -> Scalar:
    if u.ndim == 1:
        return float(u @ v) if type(u) is np.ndarray else namespace(u).dot(u, v)
    return np.einsum("ik,ik->k", u, v) if type(u) is np.ndarray else (u * v).sum(axis=0)
