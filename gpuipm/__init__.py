"""gpuipm: an interior-point solver for linear and convex quadratic programs, for CPUs and NVIDIA GPUs.

Build a `Problem` or `read` one from a file, pass it to `solve`, and get a `Result`. `help(gpuipm.solve)`
lists the options.

Examples
--------
>>> import gpuipm
>>> result = gpuipm.solve(A=[[1, 1, 0], [0, 1, 1]], b=[4, 3], c=[2, 1, 2])
>>> print(result.status, result.x.round(6))
optimal [1. 3. 0.]
"""

from gpuipm.support import command_start as _command_start  # noqa: F401

# isort: split
from gpuipm import analysis, network
from gpuipm.batch.many import solve_many
from gpuipm.batch.scenarios import BatchResult, solve_batch
from gpuipm.batch.sequence import Solver
from gpuipm.errors import (
    DeviceError,
    FileFormatError,
    GpuipmError,
    GpuipmWarning,
    InsufficientMemoryError,
    ModelError,
    OptionError,
)
from gpuipm.interfaces.linprog import linprog
from gpuipm.io import read, read_basis, read_solution, write, write_basis, write_solution
from gpuipm.options import SolveOptions
from gpuipm.problem import Problem
from gpuipm.result import Basis, Result, Status
from gpuipm.solver import solve

__version__ = "0.1.0"

__all__ = [
    "Basis",
    "BatchResult",
    "DeviceError",
    "FileFormatError",
    "GpuipmError",
    "GpuipmWarning",
    "InsufficientMemoryError",
    "ModelError",
    "OptionError",
    "Problem",
    "Result",
    "SolveOptions",
    "Solver",
    "Status",
    "analysis",
    "linprog",
    "network",
    "read",
    "read_basis",
    "read_solution",
    "solve",
    "solve_batch",
    "solve_many",
    "write",
    "write_basis",
    "write_solution",
]
