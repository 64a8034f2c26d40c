"""Model and solution files."""

from gpuipm.io.messages import printable
from gpuipm.io.models import read

__all__ = ["printable", "read"]
