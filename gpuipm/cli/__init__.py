"""The `gpuipm` command: arguments and model files come in; a report, files and an exit code go out.

Read `program.py` first. It runs one of the subcommands `solve.py`, `convert.py` and `doctor.py`, or
`ampl.py` for a modelling tool. Most other files each print one part of the report.
"""

from gpuipm.cli.program import main

__all__ = ["main"]
