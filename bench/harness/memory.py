"""How much resident memory a call adds at its peak. Only Linux can tell."""

import ctypes
import gc
import re
import sys
from pathlib import Path


class PeakMemory:
    """Counts from when it is made, so imports and the model's own arrays are left out."""

    def __init__(self) -> None:
        self._before = None
        if sys.platform == "linux":
            gc.collect()
            libc = ctypes.CDLL(None)
            if hasattr(libc, "malloc_trim"):  # freed pages that stay resident would be reused uncounted
                libc.malloc_trim(0)
            Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
            self._before = _status_bytes("VmRSS")

    def added_bytes(self) -> int | None:
        return None if self._before is None else max(_status_bytes("VmHWM") - self._before, 0)


def _status_bytes(name: str) -> int:
    return 1024 * int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])
