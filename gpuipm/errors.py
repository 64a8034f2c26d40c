"""The errors and warnings that gpuipm raises."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class GpuipmError(Exception):
    """The base class of every error that gpuipm raises on purpose.

    Examples
    --------
    >>> try:
    ...     gpuipm.solve([[1, 2]], [4], [1, 1], tol=-1)
    ... except gpuipm.GpuipmError as error:
    ...     print(error)
    option tol is -1; it must be a number between 0 and 1
    """


class ModelError(GpuipmError, ValueError):
    """The model's data is not valid. The message names the argument and the index.

    Examples
    --------
    >>> gpuipm.solve([[1, 2]], [4], [1, float("nan")])
    Traceback (most recent call last):
    gpuipm.errors.ModelError: c[1] is nan; it must be finite
    """


class OptionError(GpuipmError, ValueError, TypeError):
    """An option is unknown or has an invalid value.

    Examples
    --------
    >>> gpuipm.solve([[1, 2]], [4], [1, 1], maxiter=10)
    Traceback (most recent call last):
    gpuipm.errors.OptionError: unknown option 'maxiter'. Did you mean 'max_iter'?
    """


class FileFormatError(GpuipmError, ValueError):
    """A file cannot be read or written. The message names the file, the line and the cause.

    Examples
    --------
    >>> open("empty.mps", "w").close()
    >>> gpuipm.read("empty.mps")
    Traceback (most recent call last):
    gpuipm.errors.FileFormatError: empty.mps, line 1: the file is empty
    """


class DeviceError(GpuipmError, RuntimeError):
    """The GPU that was asked for cannot be used, and falling back to the CPU is turned off.

    Examples
    --------
    >>> gpuipm.solve([[1, 2]], [4], [1, 1], device="cuda:99", fallback=False)
    Traceback (most recent call last):
    gpuipm.errors.DeviceError: the GPU cannot be used, ...
    """


class InsufficientMemoryError(GpuipmError, MemoryError):
    """The solve does not fit in memory. The message names what is too large, and its size.

    Examples
    --------
    Conjugate gradients need less memory than a Cholesky factor:

    >>> try:
    ...     result = gpuipm.solve([[1, 2]], [4], [1, 1], linear_solver="cholesky")
    ... except gpuipm.InsufficientMemoryError:
    ...     result = gpuipm.solve([[1, 2]], [4], [1, 1], linear_solver="pcg")
    >>> print(result.status)
    optimal
    """


class GpuipmWarning(UserWarning):
    """gpuipm continued, but not exactly as asked: for example, on the CPU in place of a GPU.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=gpuipm.GpuipmWarning):
    ...     gpuipm.solve([[1, 2]], [4], [1, 1], device="cuda:99")
    Traceback (most recent call last):
    gpuipm.errors.GpuipmWarning: solving on the CPU, as the GPU cannot be used: ...
    """


@contextmanager
def own_memory_errors() -> Iterator[None]:
    """Turn a failed allocation in the block, or in a decorated function, into our own error."""
    try:
        yield
    except InsufficientMemoryError:
        raise
    except MemoryError as error:
        raise InsufficientMemoryError(f"gpuipm ran out of memory. {error}".strip()) from error


def warn(message: str) -> None:
    """Issue a `GpuipmWarning` that points at the first caller outside the package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("gpuipm.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, GpuipmWarning, stacklevel=level)
