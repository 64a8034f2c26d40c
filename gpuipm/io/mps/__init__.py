"""MPS, fixed and free."""

from gpuipm.io.mps.reader import read
from gpuipm.io.mps.writer import fixed_lines, free_lines

OPENING = rb"(?:NAME|ROWS|OBJSENSE)(?:\s|$)"

__all__ = ["OPENING", "fixed_lines", "free_lines", "read"]
