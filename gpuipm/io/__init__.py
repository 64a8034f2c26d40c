"""Model and solution files."""

from gpuipm.io.basis import read_basis, write_basis
from gpuipm.io.messages import printable
from gpuipm.io.models import read, write
from gpuipm.io.solutions import Solution, read_solution, write_solution

__all__ = [
    "Solution",
    "printable",
    "read",
    "read_basis",
    "read_solution",
    "write",
    "write_basis",
    "write_solution",
]
