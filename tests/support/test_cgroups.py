"""Limits are read from folders that are laid out as Slurm, systemd and Docker lay out theirs."""

import math
import os

import pytest

from gpuipm.devices import host
from gpuipm.support import cgroups

GIB = 2**30
NO_LIMIT = 9223372036854771712  # as version 1 writes it


@pytest.fixture
def limits(tmp_path, monkeypatch):
    """Returns the CPUs and the free memory of a process in these groups, on a machine with 64 CPUs."""

    def of(groups, mounts, files):
        top = tmp_path / "cg roup"
        table = "".join(
            f"3{k} 23 0:3{k} {root} {top}/{place} rw shared:4 - {kind} cgroup rw,{controllers}\n"
            for k, (root, place, kind, controllers) in enumerate(mounts)
        ).replace("cg roup", r"cg\040roup")
        for name, text in (files | {"self/cgroup": groups, "self/mountinfo": table}).items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_text(f"{text}\n")
        monkeypatch.setattr(cgroups, "PROC", top / "self")
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
        return cgroups.usable_cpus(), cgroups.free_memory()

    return of


def test_the_tightest_of_nested_groups_of_version_2_holds(limits):
    files = {
        "all/slurm/cpu.max": "1600000 100000",
        "all/slurm/memory.max": 100 * GIB,
        "all/slurm/memory.stat": f"anon {50 * GIB}",
        "all/slurm/job_7/cpu.max": "250000 100000",
        "all/slurm/job_7/memory.max": 4 * GIB,
        "all/slurm/job_7/memory.stat": f"anon {GIB}\nfile {2 * GIB}\nanon_thp {GIB}\nshmem {GIB // 2}",
        "all/slurm/job_7/task_0/cpu.max": "max 100000",
        "all/slurm/job_7/task_0/memory.max": "max",
        "all/slurm/job_8/cpu.max": "100000 100000",
    }
    assert limits("0::/slurm/job_7/task_0", [("/", "all", "cgroup2", "")], files) == (3, 2.5 * GIB)
    assert host.free_memory() <= 2.5 * GIB


def test_version_1_has_a_tree_for_each_controller(limits):
    groups = "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/system.slice\n0::/"
    mounts = [("/", name, "cgroup", name) for name in ("cpuset", "memory", "cpu,cpuacct")]
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/system.slice/cpu.cfs_quota_us": 400000,
        "cpu,cpuacct/system.slice/cpu.cfs_period_us": 50000,
        "memory/slurm/job_7/memory.limit_in_bytes": 8 * GIB,
        "memory/slurm/job_7/memory.stat": f"rss 0\ntotal_cache {GIB}\ntotal_rss {2 * GIB}",
        "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT,
    }
    assert limits(groups, [*mounts, ("/", "unified", "cgroup2", "")], files) == (8, 6 * GIB)


@pytest.mark.parametrize("root", ["/docker/abc", "/elsewhere"])
def test_a_container_sees_its_own_group_at_the_top(limits, root):
    files = {
        "memory/memory.limit_in_bytes": NO_LIMIT,
        "memory/memory.stat": f"hierarchical_memory_limit {GIB}\ntotal_rss {GIB // 4}",
    }
    assert limits("4:memory:/docker/abc", [(root, "memory", "cgroup", "memory")], files) == (64, 0.75 * GIB)


@pytest.mark.parametrize("text", ["", "max", "0 0", "lots of it", "-5 100"])
def test_what_cannot_be_read_is_no_limit(limits, text):
    files = {"all/cpu.max": text, "all/memory.max": text.replace("0", "?")}
    assert limits("0::/gone", [("/", "all", "cgroup2", "")], files) == (64, math.inf)
