"""CuPy's array on NumPy's: it refuses what CuPy refuses, and counts each wait, transfer, launch and kernel.

It is stricter in two ways. An index out of range is an error, where CuPy would wrap it around, and so is
a store through repeated indices, where CuPy would pick a winner at random.
"""

import operator
from functools import partial
from types import SimpleNamespace

import numpy as np

from tests.simulated_gpu.machine import Allocation, Machine

SCALARS = (bool, int, float, np.bool_, np.number)


def _view(values, allocation):
    array = object.__new__(ndarray)
    array._values, array._allocation = values, allocation
    return array


def new(values):
    values = np.asarray(values)
    return _view(values, Allocation(Machine.current, values.nbytes))


def operand(value):
    """The NumPy value behind an argument of a device operation."""
    if isinstance(value, SCALARS):
        return value
    if not isinstance(value, ndarray):
        raise TypeError(f"Unsupported type {type(value)}")
    if value._allocation.gpu != Machine.current.gpu:
        raise ValueError("The device where the array resides is different from the current device")
    return value._values


def array_operand(value):
    if isinstance(value, SCALARS):
        raise TypeError(f"expected an array on the device, not {type(value)}")
    return operand(value)


def launch(name, work, *arguments):
    """One of CuPy's launches. It compiles a kernel for each `name` and each form of the arguments.

    A plain copy or a fill with zeros has no name, as it needs no kernel. An empty array needs no launch.
    """
    arrays = [item for item in arguments if isinstance(item, ndarray)]
    if not all(item.size for item in arrays):
        return work()
    if name is not None:
        forms = (
            (item.dtype.char, item.ndim > 0, item.flags.c_contiguous) if isinstance(item, ndarray) else None
            for item in arguments
        )
        Machine.current.cupy_kernels.add((name, *forms))
    return Machine.current.launch(work, [item._allocation for item in arrays])


def derived(name, values, *arguments):
    """A new array that a kernel has computed from the arguments."""
    result = new(values)
    launch(name, lambda: None, *arguments, result)
    return result


def quietly(function, *arguments, **keywords):
    with np.errstate(all="ignore"):  # a GPU gives no warnings
        return function(*arguments, **keywords)


def compute(function, *arguments, out=None, **keywords):
    name, values = _kernel_name(function), list(map(operand, arguments))
    if out is None:
        return derived(name, quietly(function, *values, **keywords), *arguments)
    launch(name, partial(quietly, function, *values, out=array_operand(out), **keywords), *arguments, out)
    return out


def _kernel_name(function):
    """An operator and its ufunc are one kernel."""
    names = {"sub": "subtract", "mul": "multiply", "truediv": "divide", "neg": "negative", "abs": "absolute"}
    return names.get(function.__name__, function.__name__)


def wait(size=0):
    Machine.current.refuse_in_capture("a wait")
    Machine.current.waits += 1
    Machine.current.downloaded_bytes += size
    Machine.current.is_idle = True


class _Pointer:
    """To a place in a contiguous array."""

    def __init__(self, array, offset):
        self.array, self.offset, self.ptr = array, offset, array._values.ctypes.data + offset

    def __add__(self, offset):
        return _Pointer(self.array, self.offset + offset)


class ndarray:
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to the operators here
    __hash__ = None

    def __init__(self, shape, dtype, memptr):
        self._values = np.ndarray(shape, dtype, memptr.array._values, memptr.offset)
        self._allocation = memptr.array._allocation

    dtype = property(lambda self: self._values.dtype)
    shape = property(lambda self: self._values.shape)
    size = property(lambda self: self._values.size)
    ndim = property(lambda self: self._values.ndim)
    nbytes = property(lambda self: self._values.nbytes)
    flags = property(lambda self: self._values.flags)
    device = property(lambda self: SimpleNamespace(id=self._allocation.gpu))
    T = property(lambda self: _view(self._values.T, self._allocation))

    @property
    def data(self):
        address = self._values.ctypes.data
        Machine.current.note_address(address, self.nbytes, self._allocation)
        return _Pointer(self, 0)

    @property
    def __cuda_array_interface__(self):
        return {"shape": self.shape, "typestr": self.dtype.str, "data": (self.data.ptr, False), "version": 3}

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`")

    def __len__(self):
        return len(self._values)

    def __getitem__(self, key):
        key = _index(key)
        if any(isinstance(part, np.ndarray) for part in key):
            return derived(f"take{len(key)}", operand(self)[key], self)
        with_ellipsis = key if any(part is ... for part in key) else (*key, ...)
        return _view(self._values[with_ellipsis], self._allocation)

    def __setitem__(self, key, value):
        key = _index(key)
        if (
            len(key) == 1
            and np.ndim(key[0]) == 1
            and key[0].dtype != bool
            and len(np.unique(key[0])) < len(key[0])
        ):
            raise ValueError("a store through repeated indices")
        store = partial(operand(self).__setitem__, key, operand(value))
        if any(isinstance(part, np.ndarray) for part in key):
            launch("scatter", store, self, value)
        elif not isinstance(value, ndarray):
            self[key].fill(value)
        else:
            target = self[key]
            is_alike = (target.shape, target.dtype) == (value.shape, value.dtype)
            is_plain = is_alike and target.flags.c_contiguous and value.flags.c_contiguous
            launch(None if is_plain else "copy", store, value, target)

    def get(self):
        wait(self.nbytes)
        return self._values.copy()

    def item(self):
        return self.get().item()

    def tolist(self):
        return self.get().tolist()

    def __bool__(self):
        return bool(self.get())

    def __float__(self):
        return float(self.get())

    def __int__(self):
        return int(self.get())

    def __format__(self, format_spec):
        return format(self.get(), format_spec)

    def copy(self):
        return derived(None if self.flags.c_contiguous else "copy", operand(self).copy(), self)

    def astype(self, dtype):
        return derived("copy", operand(self).astype(dtype), self)

    def fill(self, value):
        is_plain = isinstance(value, SCALARS) and value == 0 and self.flags.c_contiguous
        launch(None if is_plain else "fill", partial(operand(self).fill, operand(value)), self)

    def reshape(self, *shape):
        return _view(self._values.reshape(*shape, copy=False), self._allocation)

    def sum(self, axis=None, *, keepdims=False):
        return compute(np.sum, self, axis=axis, keepdims=keepdims)

    def max(self, axis=None, *, keepdims=False):
        return compute(np.max, self, axis=axis, keepdims=keepdims)

    def min(self, axis=None, *, keepdims=False):
        return compute(np.min, self, axis=axis, keepdims=keepdims)

    def argmax(self, axis=None):
        return compute(np.argmax, self, axis=axis)

    def argmin(self, axis=None):
        return compute(np.argmin, self, axis=axis)

    def any(self):
        return compute(np.any, self)

    def all(self):
        return compute(np.all, self)


def _index(key):
    parts = []
    for part in key if isinstance(key, tuple) else (key,):
        if isinstance(part, np.ndarray | list):
            raise TypeError("an index array on the host would be uploaded at every use")
        if isinstance(part, ndarray):
            part = operand(part)
            if part.dtype == bool:
                wait()
        parts.append(part)
    return tuple(parts)


def _define_operators():
    def plain(function):
        return lambda *operands: compute(function, *operands)

    def reflected(function):
        return lambda self, other: compute(function, other, self)

    def in_place(function, name):
        def apply(self, other):
            launch(name, partial(quietly, function, operand(self), operand(other)), self, other, self)
            return self

        return apply

    for name in ("neg", "abs", "invert", "lt", "le", "gt", "ge", "eq", "ne", "matmul"):
        setattr(ndarray, f"__{name}__", plain(getattr(operator, f"__{name}__")))
    for name in ("add", "sub", "mul", "truediv", "pow", "and", "or"):
        function = getattr(operator, f"__{name}__")
        setattr(ndarray, f"__{name}__", plain(function))
        setattr(ndarray, f"__r{name}__", reflected(function))
        setattr(ndarray, f"__i{name}__", in_place(getattr(operator, f"__i{name}__"), _kernel_name(function)))


_define_operators()
