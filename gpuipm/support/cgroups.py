"""The CPU and memory limits of this process's control groups, of version 1 or 2.

A limit on any enclosing group holds too. Slurm and systemd set theirs on a group above the process's own.
"""

import math
import os
import re
from functools import cache
from pathlib import Path, PurePosixPath

PROC = Path("/proc/self")


def usable_cpus() -> int:
    """Return the number of CPUs that this process may run on, capped by its groups' quotas."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for (limit,) in _files(PROC, "cpu", "cpu.max"):
        count = _within_quota(count, *_text(limit).split())
    for quota, period in _files(PROC, "cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
        count = _within_quota(count, _text(quota).strip(), _text(period).strip())
    return count


def free_memory() -> float:
    """Return the bytes left under the tightest limit. Cached files count as free, as Linux drops them."""
    left = [math.inf]
    for limit, usage in _files(PROC, "memory", "memory.max", "memory.stat"):
        left.append(number_in(limit) - number_in(usage, "anon ", 0) - number_in(usage, "shmem ", 0))
    for limit, usage in _files(PROC, "memory", "memory.limit_in_bytes", "memory.stat"):
        # The second limit is that of the enclosing groups, which a container cannot see.
        most = min(number_in(limit), number_in(usage, "hierarchical_memory_limit "))
        left.append(most - number_in(usage, "total_rss ", 0) - number_in(usage, "total_shmem ", 0))
    return min(left)


def number_in(path: str | Path, label: str = "", otherwise: float = math.inf) -> float:
    """Return the number after `label` in a file of /proc or /sys, or `otherwise` if there is none."""
    lines = _text(path).splitlines()
    words = next((line[len(label) :].split() for line in lines if line.startswith(label)), [])
    return float(words[0]) if words and words[0].isdecimal() else otherwise


def _within_quota(count: int, quota: str = "", period: str = "", *_more: str) -> int:
    """A group with no quota has "max" or -1 in its place."""
    if quota.isdecimal() and period.isdecimal() and int(period):
        return max(min(count, math.ceil(int(quota) / int(period))), 1)
    return count


@cache
def _files(proc: Path, controller: str, *names: str) -> list[list[Path]]:
    """Return the files of these names in each of the process's groups that has the first."""
    groups = [group for group in _groups(proc, controller) if os.path.exists(group / names[0])]
    return [[group / name for name in names] for group in groups]


def _groups(proc: Path, controller: str) -> list[Path]:
    """Return the folders of the process's group and of those that enclose it, as far as they are mounted."""
    own = {}
    for controllers, path in re.findall(r"^\d+:([^:\n]*):(.*)", _text(proc / "cgroup"), re.MULTILINE):
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    folders = []
    mount = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, place, kind, options in re.findall(mount, _text(proc / "mountinfo"), re.MULTILINE):
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            root, place = _unescaped(root), _unescaped(place)
            # A container may be told the host's name of its group, which is the top of its own mount.
            steps = own[kind].relative_to(root).parts if own[kind].is_relative_to(root) else ()
            folders += [Path(place, *steps[:depth]) for depth in range(len(steps) + 1)]
    return folders


def _unescaped(path: str) -> str:
    """The table of mounts writes a space or a backslash as an octal code."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: str | Path) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:  # Another system, or a group that has gone, sets no limit.
        return ""
