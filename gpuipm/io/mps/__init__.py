"""MPS, fixed and free."""

from gpuipm.io.mps.reader import read

OPENING = rb"(?:NAME|ROWS|OBJSENSE)(?:\s|$)"

__all__ = ["OPENING", "read"]
