"""Solution files, as JSON and as CSV."""

from gpuipm.io.solutions.files import read_solution, write_solution
from gpuipm.io.solutions.record import Solution

__all__ = ["Solution", "read_solution", "write_solution"]
