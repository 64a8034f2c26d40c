"""Stands in for the module `cupy`. It has only the names and keywords that gpuipm may use.

test_real_cupy.py checks each of them against the real CuPy. To use another, add it here.
"""

import ctypes
import struct
import threading

import numpy as np

from tests.simulated_gpu import arrays as _arrays
from tests.simulated_gpu import cupy_cuda as cuda
from tests.simulated_gpu import toolchain as _toolchain
from tests.simulated_gpu.arrays import ndarray
from tests.simulated_gpu.machine import Machine as _Machine

__version__ = "14.2.0"

float64, int32, int64, inf = np.float64, np.int32, np.int64, np.inf

_ONE_KERNEL_AT_A_TIME = threading.Lock()  # the fibres are global


def asarray(a, dtype=None, order=None):
    if isinstance(a, ndarray):
        return a if dtype is None else a.astype(dtype)
    values = np.array(a, dtype=dtype, order=order or "K")
    _Machine.current.uploads += 1
    _Machine.current.uploaded_bytes += values.nbytes
    return _arrays.new(values)


def from_dlpack(array):
    values = np.from_dlpack(array)
    return _arrays.new(values.copy())


def full(shape, fill_value, dtype=None):
    array = empty(shape, np.asarray(_arrays.operand(fill_value)).dtype if dtype is None else dtype)
    array.fill(fill_value)
    return array


def empty(shape, dtype=float):
    """Filled with values that spoil whatever reads them."""
    return _arrays.new(np.full(shape, np.nan if np.dtype(dtype).kind == "f" else -(2**30), dtype))


def zeros(shape, dtype=float):
    return full(shape, 0, dtype)


def ones(shape, dtype=float):
    return full(shape, 1, dtype)


def empty_like(prototype):
    return empty(_arrays.array_operand(prototype).shape, prototype.dtype)


def zeros_like(a):
    return zeros(_arrays.array_operand(a).shape, a.dtype)


def concatenate(tup):
    return _arrays.derived("concatenate", np.concatenate([_arrays.array_operand(part) for part in tup]))


def stack(tup):
    return _arrays.derived("concatenate", np.stack([_arrays.array_operand(part) for part in tup]))


def copyto(dst, src):
    dst[...] = src


def where(condition, x, y):
    return _arrays.compute(np.where, condition, x, y)


def clip(a, a_min, a_max, out=None):
    return _arrays.compute(np.clip, a, a_min, a_max, out=out)


def dot(a, b):
    return _arrays.compute(np.dot, a, b)


def take(a, indices, axis=None):
    return _arrays.compute(np.take, a, indices, axis=axis)


def take_along_axis(a, indices, axis):
    return _arrays.compute(np.take_along_axis, a, indices, axis=axis)


def sort(a, axis=-1):
    return _arrays.compute(np.sort, a, axis=axis)


def ascontiguousarray(a):
    return a if a.flags.c_contiguous else a.copy()


def _ufunc(function):
    def apply(*operands, out=None):
        if len(operands) != function.nin:
            raise TypeError(f"{function.__name__} takes {function.nin} operands")
        return _arrays.compute(function, *operands, out=out)

    return apply


add, subtract, multiply, divide = map(_ufunc, (np.add, np.subtract, np.multiply, np.divide))
negative, reciprocal, abs, sqrt = map(_ufunc, (np.negative, np.reciprocal, np.abs, np.sqrt))
maximum, minimum, isfinite, log = map(_ufunc, (np.maximum, np.minimum, np.isfinite, np.log))
exp, exp2, log2, rint = map(_ufunc, (np.exp, np.exp2, np.log2, np.rint))


def get_default_memory_pool():
    return cuda.MemoryPool()


def get_default_pinned_memory_pool():
    return cuda.MemoryPool()


class RawModule:
    def __init__(self, code=None, *, path=None):
        if path is not None:  # A simulated binary holds its source.
            with open(path) as file:
                code = file.read()
            _Machine.current.calls["binary loaded"] += 1
        self._library = _toolchain.host_kernels(code)

    def get_function(self, name):
        return RawKernel(self._library, name)


class RawKernel:
    """Checks each argument against the signature that the C++ compiler saw, which the real one does not."""

    def __init__(self, library, name):
        describe, self._launch = library[f"signature_of_{name}"], library[f"launch_{name}"]
        describe.restype = self._launch.restype = ctypes.c_char_p
        self._launch.argtypes = (ctypes.c_uint, ctypes.c_uint, ctypes.c_char_p, ctypes.c_bool)
        self._name, self._signature = name, describe().decode()
        self._layout = "=" + "".join({"i": "i4x", "d": "d"}.get(code, "q") for code in self._signature)

    def __call__(self, grid, block, args):
        (blocks,), (threads,), machine = grid, block, _Machine.current
        if not (0 < blocks < 2**31 and 0 < threads <= 1024 and threads % 32 == 0):
            raise ValueError(f"{self._name} cannot be launched on {blocks} blocks of {threads} threads")
        if not isinstance(args, tuple) or len(args) != len(self._signature):
            raise TypeError(f"{self._name} takes a tuple of {len(self._signature)} arguments")
        packed = struct.pack(self._layout, *map(self._raw, self._signature, args))
        if status := machine.failing_calls.get(self._name):
            machine.calls[self._name] += 1
            raise cuda.runtime.CUDARuntimeError(status)

        def work():
            machine.calls[self._name] += 1
            with _ONE_KERNEL_AT_A_TIME:
                fault = self._launch(blocks, threads, packed, machine.backwards)
            if fault:
                raise AssertionError(f"{self._name} has {fault.decode()}")

        machine.launch(work, [item._allocation for item in args if isinstance(item, ndarray)])

    def _raw(self, code, value):
        dtype = np.dtype(code.lower())
        if code.islower() and isinstance(value, int | float | np.number) and np.asarray(value).dtype == dtype:
            return value
        if (
            code.isupper()
            and isinstance(value, ndarray)
            and value.dtype == dtype
            and value.flags.c_contiguous
        ):
            return _arrays.operand(value).ctypes.data
        raise TypeError(f"{self._name} was given {type(value)} for {dtype}{'*' * code.isupper()}")
