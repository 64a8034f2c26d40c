"""The errors and warnings that gpuipm raises."""

import inspect
import warnings


class GpuipmError(Exception):
    """Base of every error that gpuipm raises on purpose."""


class ModelError(GpuipmError, ValueError):
    """The model's data is not valid. The message names the argument and the index."""


class OptionError(GpuipmError, ValueError, TypeError):
    """An option is unknown or has a value that it cannot take."""


class FileFormatError(GpuipmError, ValueError):
    """A file cannot be read or written. The message names the file, the line and the cause."""


class DeviceError(GpuipmError, RuntimeError):
    """The device that was asked for cannot be used."""


class InsufficientMemoryError(GpuipmError, MemoryError):
    """The solve does not fit in memory. The message names what is too large, and its size."""


class GpuipmWarning(UserWarning):
    """gpuipm went on, but not quite as asked."""


def warn(message: str) -> None:
    """Warns at the first caller outside the package, however deep the call is."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("gpuipm."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, GpuipmWarning, stacklevel=level)
