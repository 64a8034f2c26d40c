"""What does not fit on a GPU: too many bytes, or too many entries for 32-bit indices."""

from gpuipm.errors import InsufficientMemoryError

LARGEST_INDEX = 2**31 - 1


def require_32_bits(what: str, count: int) -> None:
    """Counts as a lack of memory, because the ways out are the same."""
    if count > LARGEST_INDEX:
        raise InsufficientMemoryError(
            f"{what} has {count:,} entries; 32-bit indices on the GPU allow {LARGEST_INDEX:,}"
        )


def require_room(what: str, needed: float, free: float, place: str) -> None:
    if needed > free:
        raise InsufficientMemoryError(
            f"{what} needs {in_units(needed)}, but {place} has {in_units(free)} free"
        )


def in_units(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB"):
        if size < 1024:
            return f"{size:.0f} {unit}"
        size /= 1024
    return f"{size:.1f} GiB"
