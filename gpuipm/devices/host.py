"""Measures the host's free memory."""

from gpuipm.support import cgroups
from gpuipm.support.cgroups import number_in

# The address space that a thread may take: its stack, its heap and a buffer of BLAS. Only some is touched.
THREAD_BYTES = 2**28


def free_memory() -> float:
    """Return the bytes that this process can still allocate, within the machine, its groups and ulimit."""
    machine = number_in("/proc/meminfo", "MemAvailable:") * 1024
    return max(min(machine, cgroups.free_memory(), free_address_space()), 0.0)


def free_address_space() -> float:
    """Return the bytes that ulimit still lets this process map."""
    return min(
        number_in("/proc/self/limits", limit) - number_in("/proc/self/status", usage, 0) * 1024
        for limit, usage in (("Max address space", "VmSize:"), ("Max data size", "VmData:"))
    )


def has_room_for_threads(count: int) -> bool:
    """Return whether this many threads can start or call BLAS. Short of room, either may hang or abort."""
    return free_address_space() >= count * THREAD_BYTES
