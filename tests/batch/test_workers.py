"""A batch's workers stop when their parent asks, and end when it does."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import gpuipm
from tests.generated import planted_model
from tests.scripts import finish, start_script

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")

# Each solve reports its worker at iteration 3, and then waits there to be stopped.
BATCH = """
    import os, signal, sys, time, gpuipm
    from gpuipm.batch import many
    from tests.generated import planted_model

    def linger(step):
        if step.iteration == 3:
            os.write(1, b"%d\\n" % os.getpid())
            for _ in range(6000):
                time.sleep(0.01)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    many.usable_cpus, many._SMALL_NONZEROS = lambda: 2, 0
    problems = [planted_model(k)[0] for k in range(3)]
    results = gpuipm.solve_many(problems, checkpoint=sys.argv[1], callback=linger)
    print([(str(result.status), result.iterations) for result in results])
"""


def living(pids):
    """Those that have not ended. A zombie has, and only waits for init."""
    states = {}
    for pid in pids:
        with suppress(OSError):
            states[pid] = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    return [pid for pid, state in states.items() if state != "Z"]


def children(parent):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == parent:
                found.append(int(stat.parent.name))
    return found


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_workers_save_and_end_with_their_parent(tmp_path, number):
    parent = start_script(BATCH, tmp_path)
    workers = {int(parent.stdout.readline()) for _ in range(2)}
    family = children(parent.pid)
    assert workers <= set(family)
    parent.send_signal(number)
    parent.wait(30)
    deadline = time.monotonic() + 10  # They need far less, but the machine may be busy.
    while living(family) and time.monotonic() < deadline:
        time.sleep(0.02)
    left = living(family)
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    assert left == []
    if number == signal.SIGINT:
        assert finish(parent) == (0, "[('interrupted', 3), ('interrupted', 3), ('interrupted', 0)]\n", "")
    finish(parent)

    problems = [planted_model(k)[0] for k in range(3)]
    rest = gpuipm.solve_many(problems, checkpoint=tmp_path, threads=4096)
    saved = [
        gpuipm.solve(problem).iterations - result.iterations
        for problem, result in zip(problems, rest, strict=True)
    ]
    assert saved == [3, 3, 0]
