"""The MPS format, fixed and free: text comes in and a `Problem` goes out, or the reverse.

Read `reader.py` first. It takes the lines from `cards.py`, grouped by `sections.py`. `writer.py` writes the
format.
"""

from gpuipm.io.mps.reader import read
from gpuipm.io.mps.writer import fixed_lines, free_lines

OPENING = rb"(?:NAME|ROWS|OBJSENSE)(?:\s|$)"
PROOF = rb"ROWS[ \t]*+(?:\S{1,8}[ \t]*+)?$"

__all__ = ["OPENING", "PROOF", "fixed_lines", "free_lines", "read"]
