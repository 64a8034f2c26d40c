"""Compiles the kernels ahead of time, for every kind of GPU, so that a new container need not.

It needs no GPU. The binaries go beside the environment's packages, under a name that changes with the source.
"""

import hashlib
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from gpuipm.errors import DeviceError, OptionError

FOLDER = Path(sys.prefix) / "share" / "gpuipm"
OPTIONS = ("--std=c++17", "-ftz=true", "--device-as-default-execution-space")  # as CuPy gives them
CAPABILITIES = (60, 70, 75, 80, 90, 100, 120)  # A binary also runs on later GPUs of its major version.
EMBEDDED = (62, 72, 87, 88, 101)  # These take only their own binaries.


def module(cupy: ModuleType, source: str) -> Any:
    """Return the kernels for the current GPU. If there is no binary for it, CuPy compiles and caches them."""
    own = int(cupy.cuda.Device().compute_capability)
    for capability in (own,) if own in EMBEDDED else range(own, own // 10 * 10 - 1, -1):
        if (path := _binary(cupy, source, capability)).is_file():
            return cupy.RawModule(path=str(path))
    return cupy.RawModule(code=source)


def compile_all(cupy: ModuleType, source: str, capabilities: Sequence[int] = ()) -> Iterator[Path]:
    """Write a binary for each compute capability, by default for all kinds of GPU, and yield its path."""
    nvrtc = cupy.cuda.nvrtc
    try:
        known = nvrtc.getSupportedArchs()
        if unknown := [each for each in capabilities if each not in known]:
            raise OptionError(f"NVRTC does not know compute capability {unknown[0]}; it knows {known}")
        FOLDER.mkdir(parents=True, exist_ok=True)
        for capability in capabilities or [each for each in CAPABILITIES if each in known]:
            path = _binary(cupy, source, capability)
            unfinished = path.with_suffix(".part")
            unfinished.write_bytes(_compiled(nvrtc, source, capability))
            yield unfinished.replace(path)
    except (OSError, RuntimeError) as error:
        raise DeviceError(f"the kernels were not compiled into {FOLDER}: {error}") from error


def _compiled(nvrtc: ModuleType, source: str, capability: int) -> bytes:
    program = nvrtc.createProgram(source, "kernels.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*OPTIONS, f"-arch=sm_{capability}"])
        return bytes(nvrtc.getCUBIN(program))
    finally:
        nvrtc.destroyProgram(program)


def _binary(cupy: ModuleType, source: str, capability: int) -> Path:
    digest = hashlib.sha256(source.encode()).hexdigest()[:16]
    version = "{}_{}".format(*cupy.cuda.nvrtc.getVersion())
    return FOLDER / f"kernels-{digest}-nvrtc{version}-sm_{capability}.cubin"
