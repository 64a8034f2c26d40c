"""Turns what users pass into checked float64 arrays on the host."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from gpuipm._native import numeric
from gpuipm.errors import ModelError
from gpuipm.support import sparse
from gpuipm.support.arrays import Floats
from gpuipm.support.foreign import is_on_gpu as is_on_gpu
from gpuipm.support.foreign import on_host as on_host

INFINITE_BOUND = 1e20
MOST_ENTRIES = 2**30 - 1  # the augmented system holds A twice, under 32-bit indices


def as_matrix(name: str, value: Any, columns: int) -> sp.csc_array:
    """Return a CSC copy with sorted indices, duplicates summed and no stored zeros.

    An empty list becomes a matrix with no rows and `columns` columns.
    """
    value = on_host(value, name)
    if _is_in_order(value):
        if value.format == "csr":
            flipped = sparse.by_columns(value.data, value.indices, value.indptr, value.shape[::-1])
            return sparse.transposed(flipped)
        indices, starts = value.indices.astype(np.int32), value.indptr.astype(np.int32)
        return sparse.by_columns(value.data.copy(), indices, starts, value.shape)
    if not sp.issparse(value):
        value = real_array(name, value)
        if value.shape == (0,):
            value = value.reshape(0, columns)
    if value.ndim != 2:
        raise ModelError(f"{name} must have two dimensions, but its shape is {value.shape}")
    if value.dtype.kind == "c":
        entries = sp.coo_array(value)
        first = int(np.argmax(entries.data.imag != 0)) if entries.nnz else None
        place = "" if first is None else f"[{entries.row[first]}, {entries.col[first]}]"
        raise ModelError(f"{name}{place} is complex; only real numbers are allowed")
    if sp.issparse(value):
        value = _validated_copy(name, value)
    matrix = sp.csc_array(value)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        entry = int(np.argmin(np.isfinite(matrix.data)))
        column = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
        raise ModelError(
            f"{name}[{matrix.indices[entry]}, {column}] is {matrix.data[entry]}; it must be finite"
        )
    if matrix.nnz + sum(matrix.shape) > MOST_ENTRIES:
        raise ModelError(
            f"{name} has {matrix.nnz:,} entries; the limit, with rows and columns, is {MOST_ENTRIES:,}"
        )
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def is_canonical(matrix: Any) -> bool:
    """Return whether a matrix is in the form that `as_matrix` returns."""
    return (
        isinstance(matrix, sp.csc_array)
        and _is_in_order(matrix)
        and matrix.indices.dtype == matrix.indptr.dtype == np.int32
    )


def _is_in_order(matrix: Any) -> bool:
    """Return whether this is a valid CSC or CSR matrix of finite doubles, with nothing to sort or drop."""
    if type(matrix) not in (sp.csc_array, sp.csr_array, sp.csc_matrix, sp.csr_matrix) or matrix.ndim != 2:
        return False
    inner, lists = matrix.shape if matrix.format == "csc" else matrix.shape[::-1]
    arrays = starts, indices, values = matrix.indptr, matrix.indices, matrix.data
    return (
        all(type(array) is np.ndarray and array.ndim == 1 for array in arrays)
        and (starts.dtype.kind, indices.dtype.kind, values.dtype, len(starts))
        == ("i", "i", np.float64, lists + 1)
        and len(values) + inner + lists <= MOST_ENTRIES
        and numeric.is_canonical(*arrays, inner)
    )


def as_finite_vector(name: str, value: Any, size: int, unit: str) -> Floats:
    vector = _vector(name, real_array(name, value), size, unit)
    _refuse(name, vector, ~np.isfinite(vector), "it must be finite")
    return vector


def as_bounds(name: str, value: Any, size: int, unit: str, absent: float) -> Floats:
    """Return a vector of bounds.

    None, and values of at least 1e20 with the sign of `absent`, become `absent`, which is inf or -inf.
    """
    vector = _vector(name, real_array(name, value, none=absent), size, unit)
    _refuse(name, vector, np.isnan(vector), f"use {absent} for no bound")
    outward = vector if absent > 0 else -vector
    _refuse(name, vector, outward <= -INFINITE_BOUND, "no value meets it (magnitudes from 1e20 are infinite)")
    vector[outward >= INFINITE_BOUND] = absent
    return vector


def as_finite_number(name: str, value: Any) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    number = real_array(name, value)
    if number.size != 1 or not np.isfinite(number).all():
        raise ModelError(f"{name} is {value!r}; it must be one finite number")
    return float(number.item())


def as_names(name: str, value: Iterable[object] | None, size: int, unit: str) -> list[str] | None:
    if value is None:
        return None
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise ModelError(f"{name} must be a list of names, not {type(value).__name__}")
    names = list(map(str, value))
    if len(names) != size:
        raise ModelError(f"{name} has {len(names)} entries, but A has {size} {unit}")
    return names


def length_of(name: str, value: Any) -> int:
    return int(real_array(name, value).size)


def _validated_copy(name: str, matrix: Any) -> Any:
    """Return a float64 copy whose index arrays have been checked, since SciPy and the kernels do not."""
    try:
        copy = matrix.copy()
        if hasattr(copy, "check_format"):
            copy.check_format(full_check=True)
        # Widen before duplicates are summed, so that small integer types cannot wrap around.
        if copy.format in ("coo", "csr", "csc", "bsr"):
            copy.data = copy.data.astype(np.float64, copy=False)
        return copy.astype(np.float64, copy=False)
    except ValueError as error:
        raise ModelError(f"{name} is not a valid sparse matrix: {error}") from error


def real_array(name: str, value: Any, none: float | None = None) -> Floats:
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        return value.astype(np.float64)
    value = on_host(value, name)
    if np.ma.is_masked(value):
        _refuse(name, np.ma.asarray(value), np.ma.getmaskarray(value), "fill it with a number")
    try:
        array = value.toarray() if sp.issparse(value) else np.asarray(value)
    except ValueError as error:
        raise ModelError(
            f"{name} is not a rectangular array of numbers: its rows differ in length"
        ) from error
    except (RuntimeError, TypeError):  # A list holds arrays that NumPy cannot read by itself.
        array = np.empty(0, dtype=object)
    if array.dtype.kind == "c":
        _refuse(name, array, array.imag != 0, "complex numbers are not allowed")
        raise ModelError(f"{name} has the complex type {array.dtype}; pass its real part")
    if array.dtype.kind in "biuf" or np.can_cast(array.dtype, np.float64):  # such as JAX's bfloat16
        return array.astype(np.float64)
    items = np.asarray(_items_on_host(name, value), dtype=object)
    numbers = np.empty(items.shape)
    for index, item in np.ndenumerate(items):
        try:
            if isinstance(item, str | bytes):
                raise TypeError
            numbers[index] = float(none if item is None and none is not None else item)
        except (TypeError, ValueError, OverflowError):
            raise ModelError(
                f"{name}{list(index) or ''} is {item!r:.60}, which is not a real number"
            ) from None
    return numbers


def _items_on_host(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_items_on_host(f"{name}[{k}]", item) for k, item in enumerate(value)]
    item = on_host(value, name)
    return value if item is value else np.asarray(item, dtype=object)


def _vector(name: str, array: Floats, size: int, unit: str) -> Floats:
    if array.ndim == 0:
        return np.full(size, array)
    if array.size and array.size != max(array.shape):
        raise ModelError(f"{name} must be a vector, but its shape is {array.shape}")
    if array.size != size:
        raise ModelError(f"{name} has {array.size} entries, but A has {size} {unit}")
    return np.ascontiguousarray(array.ravel())


def _refuse(name: str, array: Any, wrong: Any, cause: str) -> None:
    if np.count_nonzero(wrong):
        index = tuple(int(i) for i in np.argwhere(wrong)[0])
        raise ModelError(f"{name}{list(index) or ''} is {array[index]}; {cause}")
