"""The CPLEX LP format."""

from gpuipm.io.lp.reader import read
from gpuipm.io.lp.writer import lines

OPENING = rb"(?:min|max)(?:imi[sz]e|imum)?(?:[\s:\\]|$)"

__all__ = ["OPENING", "lines", "read"]
