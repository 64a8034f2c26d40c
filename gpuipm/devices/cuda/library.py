"""Calls into NVIDIA's libraries through ctypes. CuPy binds neither cuDSS nor cuSOLVER's csrchol calls."""

import ctypes
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from gpuipm.errors import DeviceError, InsufficientMemoryError

POINTER, INT, LONG = ctypes.c_void_p, ctypes.c_int, ctypes.c_int64
SIZE, DOUBLE = ctypes.c_size_t, ctypes.c_double

_ALLOC_FAILED = 2  # the same status in cuSOLVER, cuSPARSE and cuDSS


class Binding(NamedTuple):
    name: str
    functions: Mapping[str, tuple[Any, ...]]  # argument types; each function returns a status


class MissingLibraryError(DeviceError):
    """The library is not installed, as opposed to installed and unusable."""


def locate(name: str) -> str:
    """Return the path of a library from NVIDIA's wheels, conda or the system, and load its dependencies."""
    from cuda import pathfinder  # comes with CuPy

    try:
        return str(pathfinder.load_nvidia_dynamic_lib(name.lower()).abs_path)
    except pathfinder.DynamicLibNotFoundError as error:
        raise MissingLibraryError(f"{name} is not installed") from error
    except (RuntimeError, OSError) as error:
        raise DeviceError(f"{name} does not load: {error}") from error


class Library:
    def __init__(self, binding: Binding) -> None:
        self.name, self.path = binding.name, locate(binding.name)
        try:
            loaded = ctypes.CDLL(self.path)
            self._functions = {name: getattr(loaded, name) for name in binding.functions}
        except (OSError, AttributeError) as error:
            raise DeviceError(f"{self.name} does not load: {error}") from error
        for name, types in binding.functions.items():
            self._functions[name].argtypes = types

    def call(self, function: str, *arguments: Any) -> None:
        status = self._functions[function](*arguments)
        if status == _ALLOC_FAILED:
            raise InsufficientMemoryError(f"{self.name} ran out of memory in {function}")
        if status != 0:
            raise DeviceError(f"{function} failed with {self.name} status {status}")

    def create(
        self, cleanup: ExitStack, function: str, destroy: str, *arguments: Any, owner: Any = None
    ) -> Any:
        """Call function([owner,] &object, ...), and register destroy([owner,] object) with `cleanup`."""
        made, first = POINTER(), () if owner is None else (owner,)
        # Its status is ignored: after a GPU fault every call fails, and only the first error is useful.
        release = partial(self._functions[destroy], *first, made)
        try:
            self.call(function, *first, ctypes.byref(made), *arguments)
        except (DeviceError, MemoryError):
            if made and function == "cudssCreate":  # It alone asks for this after a failure.
                release()
            raise
        cleanup.callback(release)
        return made

    def version(self) -> tuple[int, ...]:
        parts = [INT() for _ in ("major", "minor", "patch")]
        for kind, part in enumerate(parts):
            self.call(f"{self.name.lower()}GetProperty", kind, ctypes.byref(part))
        return tuple(part.value for part in parts)
