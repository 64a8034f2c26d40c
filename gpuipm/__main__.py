"""Lets `python -m gpuipm` stand for the `gpuipm` command."""

import sys

from gpuipm.cli import main

if __name__ == "__main__":
    sys.exit(main())
