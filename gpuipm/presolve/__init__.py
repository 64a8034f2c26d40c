"""Shrinks a linear program before it is solved, and carries the answer back. See docs/presolve.md."""

from gpuipm.presolve.postsolve import Presolved
from gpuipm.presolve.schedule import presolve

__all__ = ["Presolved", "presolve"]
