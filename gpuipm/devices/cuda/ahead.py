"""Compiles the kernels ahead of time, for every kind of GPU, so that a new container need not.

It needs no GPU. The binaries go beside the environment's packages, under a name that changes with the source.
"""

import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from gpuipm.errors import DeviceError

FOLDER = Path(sys.prefix) / "share" / "gpuipm"
OPTIONS = ("--std=c++17", "-ftz=true", "--device-as-default-execution-space")  # as CuPy gives them
OLDEST_GPU = 60


def module(cupy: ModuleType, source: str) -> Any:
    """Return the kernels for the current GPU. If there is no binary for it, CuPy compiles and caches them."""
    path = _binary(cupy, source, int(cupy.cuda.Device().compute_capability))
    return cupy.RawModule(path=str(path)) if path.is_file() else cupy.RawModule(code=source)


def compile_all(cupy: ModuleType, source: str) -> Iterator[Path]:
    """Write a binary for each compute capability that NVRTC knows, and yield its path."""
    nvrtc = cupy.cuda.nvrtc
    try:
        FOLDER.mkdir(parents=True, exist_ok=True)
        for capability in nvrtc.getSupportedArchs():
            if capability >= OLDEST_GPU:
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
