"""The `gpuipm` command."""

from gpuipm.cli.program import main

__all__ = ["main"]
