"""AMPL's .nl format, as text or binary: bytes come in and a `Problem` goes out. A result goes back as .sol.

Read `reader.py` first. `header.py` reads the first ten lines, and `text.py` or `binary.py` turns the rest
into the `records.py` that both forms share. `expressions.py` expands the objective, and `sol.py` writes the
answer.
"""

from gpuipm.io.nl.header import BINARY_OPENING, OPENING
from gpuipm.io.nl.reader import read
from gpuipm.io.nl.sol import read_stub, write_sol

__all__ = ["BINARY_OPENING", "OPENING", "read", "read_stub", "write_sol"]
