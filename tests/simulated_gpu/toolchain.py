"""Compiles the stand-ins with the host's compiler, and finds what NVIDIA's wheels bring."""

import atexit
import ctypes
import fcntl
import functools
import hashlib
import importlib.metadata
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.required import missing

HERE = Path(__file__).parent
COMPILER = os.environ.get("CXX", "g++")
SANITIZE = "GPUIPM_TEST_SANITIZE"  # set in the process that runs the kernels under AddressSanitizer
BUILDS = "GPUIPM_TEST_BUILDS"


@functools.cache
def _installed_file(distribution, name):
    try:
        files = importlib.metadata.files(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None
    return next((Path(file.locate()).resolve() for file in files if file.name == name), None)


def from_wheel(distribution, name):
    return _installed_file(distribution, name) or missing(f"{distribution}, of the extra test-cuda")


def real_cupy():
    try:
        return importlib.import_module("cupy")
    except ModuleNotFoundError:
        missing("CuPy, of the extra test-cuda")


def include_flags():
    headers = {
        "nvidia-cusolver": "cusolverSp.h",
        "nvidia-cusparse": "cusparse.h",
        "nvidia-cudss-cu13": "cudss.h",
        "nvidia-cuda-runtime": "cuda_runtime.h",
        "nvidia-cuda-crt": "host_config.h",
    }
    from_wheel("nvidia-cuda-cccl", "target")  # cuda_fp16.h includes it, from the same folder
    folders = {from_wheel(*item).parent for item in headers.items()}
    return [f"-isystem{folder}" for folder in sorted(folders) if folder.name != "crt"]


@functools.cache
def _build_folder():
    """The processes that this one starts share its folder, so a batch's workers compile nothing again."""
    if BUILDS not in os.environ:
        os.environ[BUILDS] = tempfile.mkdtemp(prefix="gpuipm-simulated-")
        atexit.register(shutil.rmtree, os.environ[BUILDS], ignore_errors=True)
    return Path(os.environ[BUILDS])


@functools.cache
def build(source, *flags):
    """The path of a shared library compiled from this text."""
    if not shutil.which(COMPILER):
        missing(f"the C++ compiler {COMPILER}")
    target = _build_folder() / f"{hashlib.sha256(repr((source, flags)).encode()).hexdigest()[:16]}.so"
    command = [
        COMPILER,
        "-std=c++17",
        "-shared",
        "-fPIC",
        "-Wall",
        "-Wfatal-errors",
        "-Wno-unknown-pragmas",
        f"-I{HERE}",
        *flags,
    ]
    with open(target.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not target.exists():
            line = [*command, "-xc++", "-", "-o", target]
            done = subprocess.run(line, input=source, text=True, capture_output=True)
            assert done.returncode == 0, done.stderr
    return target


@functools.cache
def host_kernels(source):
    """The CUDA source, unchanged, with an entry point for each kernel."""
    names = re.findall(r"^KERNEL\s+(\w+)", source, re.MULTILINE)
    exports = "".join(f"EXPORT_KERNEL({name})\n" for name in names)
    # Without -fno-gnu-unique, two builds in one process would share their __shared__ arrays.
    flags = ["-O1", "-fno-strict-aliasing", "-fno-gnu-unique", "-Wl,-Bsymbolic", "-fcf-protection=none"]
    if os.environ.get(SANITIZE):
        flags += ["-g1", "-fsanitize=address"]
    return ctypes.CDLL(build(f'#include "threads.h"\n{source}\n{exports}', *flags))


def stand_in_libraries():
    """One file that stands in for cuSOLVER, cuSPARSE and cuDSS."""
    source = '#include "cusolver.cpp"\n#include "cudss.cpp"\n'
    return build(
        source, "-O2", "-Werror=missing-declarations", "-DDISABLE_CUSOLVER_DEPRECATED", *include_flags()
    )
