"""How much of the host's memory is free."""

import math
from pathlib import Path


def free_memory() -> float:
    """Bytes that this process can still take: the least that the machine, its container and ulimit allow."""
    machine = _field("/proc/meminfo", "MemAvailable:") * 1024
    container = _field("/sys/fs/cgroup/memory.max", "") - _field("/sys/fs/cgroup/memory.stat", "anon ", 0)
    process = (
        _field("/proc/self/limits", "Max address space") - _field("/proc/self/status", "VmSize:", 0) * 1024
    )
    return min(machine, container, process)


def _field(path: str, label: str, otherwise: float = math.inf) -> float:
    """The number after `label` in one of the kernel's files, or `otherwise` where it gives none."""
    try:
        lines = Path(path).read_text().splitlines()
    except OSError:
        return otherwise
    words = next((line[len(label) :].split() for line in lines if line.startswith(label)), [])
    return float(words[0]) if words and words[0].isdigit() else otherwise
