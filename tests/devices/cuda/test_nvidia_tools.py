"""What NVIDIA's own compilers, headers and libraries can check without a GPU."""

import ctypes
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from gpuipm.devices.cuda import cudss, cusolver, sources
from gpuipm.devices.cuda.cudss import CUDSS, Code
from gpuipm.devices.cuda.cusolver import CUSOLVER, CUSPARSE
from gpuipm.devices.cuda.library import DOUBLE, INT, LONG, POINTER, SIZE, Library
from tests.simulated_gpu import toolchain

ARCHITECTURES = ("sm_75", "sm_80", "sm_90")
BINDINGS = (CUSOLVER, CUSPARSE, CUDSS)
HEADERS = (
    "cudss.h",
    "cusolverDn.h",
    "cusolverSp.h",
    "cusolverSp_LOWLEVEL_PREVIEW.h",
    "cstdint",
    "type_traits",
)
KINDS = {POINTER: "void*", INT: "int", LONG: "int64_t", SIZE: "size_t", DOUBLE: "double"}
SAME_IN_A_CALL = """
template <class T>
using Kind = std::conditional_t<std::is_pointer_v<T>, void*, std::conditional_t<std::is_enum_v<T>, int, T>>;
template <class Status, class... Parameters>
auto plain(Status (*)(Parameters...)) -> Kind<Status> (*)(Kind<Parameters>...);
"""


def compile_as_cupy_does(source, architecture):
    """RawModule needs a GPU to choose the architecture. These are the options that it would pass."""
    cupy = toolchain.real_cupy()
    nvrtc = cupy.cuda.nvrtc
    options = cupy._core.core.assemble_cupy_compiler_options(())
    options += ("-ftz=true", f"-arch={architecture}", "--device-as-default-execution-space")
    program = nvrtc.createProgram(source, "kernels.cu", [], [])
    try:
        nvrtc.compileProgram(program, options)
        return nvrtc.getCUBIN(program), nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError:
        return b"", nvrtc.getProgramLog(program)
    finally:
        nvrtc.destroyProgram(program)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_kernel_without_a_warning(architecture):
    binary, log = compile_as_cupy_does(sources.program().source, architecture)
    assert log == ""
    assert [name for name in sources.program().kernels if f".text.{name}\0".encode() not in binary] == []


def test_nvrtc_refuses_a_system_header():
    binary, log = compile_as_cupy_does("#include <math.h>\n" + sources.program().source, "sm_80")
    assert not binary and "math.h" in log


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvcc_spills_no_register(architecture, tmp_path):
    nvcc, source = toolchain.from_wheel("nvidia-cuda-nvcc", "nvcc"), tmp_path / "kernels.cu"
    source.write_text(sources.program().source)
    command = [nvcc, "-std=c++17", "-cubin", f"-arch={architecture}", "-Xptxas=-v", source]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    usage = re.findall(
        r"properties for (\w+)\s+(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+)", done.stderr
    )
    in_memory = {name: sum(map(int, sizes)) for name, *sizes in usage if name in sources.program().kernels}
    assert in_memory == dict.fromkeys(sources.program().kernels, 0)


def test_argument_types_and_constants_are_those_of_the_headers():
    claims = [f"CUDSS_{name} == {int(value)}" for name, value in Code.__members__.items()]
    claims.append(f"CUBLAS_FILL_MODE_LOWER == {cusolver.CUBLAS_FILL_MODE_LOWER}")
    claims += [f"{binding.name.upper()}_STATUS_ALLOC_FAILED == 2" for binding in BINDINGS]
    for binding in BINDINGS:
        for name, types in binding.functions.items():
            bound = ", ".join(KINDS[kind] for kind in types)
            claims.append(f"std::is_same_v<decltype(plain({name})), int (*)({bound})>")
    lines = [*(f"#include <{header}>" for header in HEADERS), SAME_IN_A_CALL]
    source = "\n".join(lines + [f"static_assert({claim});" for claim in claims])
    assert toolchain.build(source, "-DDISABLE_CUSOLVER_DEPRECATED", *toolchain.include_flags()).exists()


@pytest.mark.parametrize("binding", BINDINGS, ids=lambda binding: binding.name)
def test_every_bound_symbol_is_in_the_real_library(binding):
    toolchain.real_cupy()
    header_folder = toolchain.from_wheel("nvidia-cudss-cu13", "cudss.h").parent
    library = Library(binding)  # resolves them all
    assert Path(library.path).resolve().parent == header_folder.parent / "lib"
    assert library.version() >= (0, 8)


@pytest.mark.parametrize("ordering", [Code.REORDERING_ALG_DEFAULT, Code.REORDERING_ALG_NONE])
@pytest.mark.parametrize("hybrid", [False, True])
def test_the_real_cudss_accepts_the_settings(ordering, hybrid):
    toolchain.real_cupy()
    toolchain.from_wheel("nvidia-cudss-cu13", "cudss.h")
    library = cudss.load_cudss()
    with ExitStack() as cleanup:
        config = library.create(cleanup, "cudssConfigCreate", "cudssConfigDestroy")
        limit = [(Code.CONFIG_HYBRID_DEVICE_MEMORY_LIMIT, LONG(2**35))] if hybrid else []
        for setting, value in cudss.settings(ordering, hybrid, threads=2) + limit:
            library.call("cudssConfigSet", config, setting, ctypes.byref(value), ctypes.sizeof(value))
            stored, arguments = type(value)(-7), (SIZE(ctypes.sizeof(value)), ctypes.byref(SIZE()))
            assert (
                ctypes.CDLL(library.path).cudssConfigGet(
                    config, int(setting), ctypes.byref(stored), *arguments
                )
                == 0
            )
            assert stored.value == value.value


def test_the_threading_layer_is_found_beside_the_real_cudss():
    toolchain.real_cupy()
    bundled = toolchain.from_wheel("nvidia-cudss-cu13", "libcudss_mtlayer_gomp.so.1")
    assert cudss.threading_layer(cudss.load_cudss()).resolve() == bundled


def test_the_real_cupy_gives_a_gpu_or_the_cause(request):
    toolchain.real_cupy()
    script = "import gpuipm; print(gpuipm.solve([[1, 1]], [1], [1, 2], device='cuda', presolve=False).device)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=request.config.rootpath, capture_output=True, text=True
    )
    assert done.stdout == "cuda:0\n" or (done.stdout == "cpu\n" and "driver" in done.stderr), done.stderr
