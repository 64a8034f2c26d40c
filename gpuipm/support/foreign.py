"""Reads the arrays of CuPy, PyTorch, JAX and any other library that has DLPack or the CUDA array interface.

PyTorch and JAX are never imported. If one of their arrays is given, its library has been loaded already.
"""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from gpuipm.errors import ModelError
from gpuipm.support.arrays import DeviceArray

DLPACK_CUDA = 2, 13  # the device types of a GPU's own memory and of managed memory
_NATIVE = np.ndarray, float, int, list, tuple, type(None), sp.sparray, sp.spmatrix


def is_on_gpu(value: Any) -> bool:
    """Return whether this is an array or a sparse matrix on a GPU, which CuPy is installed to work on."""
    return not isinstance(value, _NATIVE) and (_is_cupy(value) or (_is_in_gpu_memory(value) and _has_cupy()))


def on_host(value: Any, name: str = "the array") -> Any:
    """Return another library's array as NumPy's or SciPy's, which may share its memory.

    Any other value is returned as it is.
    """
    if isinstance(value, _NATIVE):
        return value
    if _is_cupy(value):
        return value.get()
    with _naming(name, value):
        if _is_a(value, "torch", "Tensor"):
            return _from_torch(value)
        if _is_a(value, "jax", "Array"):
            return np.asarray(value)
        if _is_a(value, "jax.experimental.sparse", "JAXSparse"):
            return _from_sparse_jax(value)
        if is_on_gpu(value):
            return _as_cupy(value).get()
        if hasattr(value, "__array__"):
            return np.asanyarray(value)
        if hasattr(value, "__dlpack__"):
            is_on_host = value.__dlpack_device__()[0] == 1
            return np.from_dlpack(value) if is_on_host else np.from_dlpack(value, device="cpu")
        if hasattr(value, "__cuda_array_interface__"):
            raise TypeError("it is on a GPU, and CuPy is not installed")
    return value


def on_gpu(value: Any, name: str) -> DeviceArray:
    """Return a dense float64 CuPy array, for a value that `is_on_gpu`. It may share the value's memory.

    The numbers do not pass through the host.
    """
    with _naming(name, value):
        if "complex" in str(getattr(value, "dtype", "")):
            raise TypeError("complex numbers are not allowed")
        if _is_a(value, "torch", "Tensor"):
            value = value.detach().to_dense().double().resolve_neg()
        elif _is_a(value, "jax", "Array") and value.dtype.kind == "V":
            value = value.astype(np.float32)
        elif hasattr(value, "toarray"):
            value = value.toarray()
        array = _as_cupy(value)
        if array.dtype.kind not in "biuf":
            raise TypeError(f"its type is {array.dtype}, and only real numbers are allowed")
        return array if array.dtype == np.float64 else array.astype(np.float64)


def _is_a(value: object, module: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def _is_cupy(value: object) -> bool:
    return hasattr(value, "get") and (
        hasattr(value, "__cuda_array_interface__") or type(value).__module__.startswith("cupyx.")
    )


def _has_cupy() -> bool:
    return sys.modules.get("cupy") is not None or importlib.util.find_spec("cupy") is not None


def _is_in_gpu_memory(value: Any) -> bool:
    # PyTorch refuses the CUDA array interface of a tensor that requires a gradient, so DLPack is asked first.
    if not hasattr(value, "__dlpack_device__"):
        return hasattr(value, "__cuda_array_interface__")
    try:
        return value.__dlpack_device__()[0] in DLPACK_CUDA
    except (BufferError, TypeError, ValueError):  # It is on no one device, as when it is sharded or traced.
        return False


def _as_cupy(value: Any) -> DeviceArray:
    """DLPack comes first, since it makes CuPy wait for the stream that is writing the array."""
    import cupy

    if _is_cupy(value):
        return value
    return cupy.from_dlpack(value) if hasattr(value, "__dlpack__") else cupy.asarray(value)


def _from_torch(tensor: Any) -> Any:
    tensor = tensor.detach().cpu()
    if tensor.is_floating_point() and tensor.element_size() < 4:
        tensor = tensor.float()  # NumPy has no bfloat16.
    if "sparse" in str(tensor.layout):
        tensor = tensor.to_sparse_coo().coalesce()
        if tensor.ndim == tensor.sparse_dim() == 2:
            places = tuple(tensor.indices().numpy())
            return sp.coo_array((_from_torch(tensor.values()), places), shape=tuple(tensor.shape))
    return tensor.to_dense().numpy(force=True)


def _from_sparse_jax(matrix: Any) -> Any:
    if hasattr(matrix, "to_bcoo"):
        matrix = matrix.to_bcoo()
    if not matrix.ndim == getattr(matrix, "n_sparse", 0) == 2:
        return np.asarray(matrix.todense())
    values, places = np.asarray(matrix.data), np.asarray(matrix.indices)
    is_entry = (places < matrix.shape).all(axis=1)  # JAX pads with indices that are out of range.
    values = values.astype(np.promote_types(values.dtype, np.float32))
    return sp.coo_array((values[is_entry], tuple(places[is_entry].T)), shape=matrix.shape)


@contextmanager
def _naming(name: str, value: object) -> Iterator[None]:
    """Add the argument's name to the other library's reason for not giving up its numbers."""
    try:
        yield
    except (BufferError, RuntimeError, TypeError, ValueError) as error:
        reason = str(error).partition("\n")[0]
        raise ModelError(f"{name}, of type {type(value).__name__}, cannot be read: {reason}") from error
