"""The CPLEX LP format: text comes in and a `Problem` goes out, or the reverse.

Read `reader.py` first. It builds the model from the tokens of `lexer.py`, to which `sections.py` and
`grammar.py` give their roles. `faults.py` words the errors, and `slips.py` warns of valid text that was
probably meant otherwise. `writer.py` writes the format.
"""

from gpuipm.io.lp.reader import read
from gpuipm.io.lp.writer import lines

OPENING = rb"(?:min|max)(?:imi[sz]e|imum)?(?:[\s:\\]|$)"
PROOF = rb"(?:subject[ \t]+to|such[ \t]+that|st|s\.t\.|end)[ \t:]*+$|obj:"

__all__ = ["OPENING", "PROOF", "lines", "read"]
