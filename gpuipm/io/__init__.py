"""Reads and writes files: models (MPS, LP, DIMACS, .nl), bases and solutions.

A path comes in, and a `Problem`, `Basis` or `Solution` goes out; the writers do the reverse. Read `models.py`
first: it chooses the format. All reading goes through `source.py`, and all writing through `saving.py`.
"""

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
