"""The basis reader as a function of the file alone, for fuzzing."""

from pathlib import Path

import gpuipm
from gpuipm.io import basis

SAMPLES = Path(__file__).parent / "samples"
PLAN = gpuipm.read(SAMPLES / "plan.mps")


def read(source):
    return basis.read(source, PLAN)
