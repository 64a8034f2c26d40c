"""Solves models under caps on the address space, as `ulimit -v` sets them, from too little to enough.

    python bench/memory_caps.py MODEL... [--threads 2] [--options '{"crossover": true}'] [--most 700]

A cap is given as the MiB that are left once the model has been read. Each solve has a process of its own. The
exit code is 0 if each ends in the uncapped solve's status or in InsufficientMemoryError. It needs Linux.
"""

import argparse
import itertools
import json
import math
import multiprocessing
import os
import resource
import sys
from multiprocessing.connection import Connection
from typing import Any

import gpuipm

OUT_OF_MEMORY = "InsufficientMemoryError"


def capped_solve(problem: gpuipm.Problem, options: dict[str, Any], room: float, outbox: Connection) -> None:
    if room < math.inf:
        with open("/proc/self/statm") as sizes:
            cap = int(sizes.read().split()[0]) * resource.getpagesize() + int(room * 2**20)
        resource.setrlimit(resource.RLIMIT_AS, (cap, resource.RLIM_INFINITY))
    try:
        result = gpuipm.solve(problem, device="cpu", **options)
        outcome = f"{result.status} by {result.stats.linear_solver}"
    except gpuipm.InsufficientMemoryError:
        outcome = OUT_OF_MEMORY
    except BaseException as error:  # noqa: BLE001 - it is this cap's outcome
        outcome = f"{type(error).__name__}: {error}"
    resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
    outbox.send(outcome)


def outcome_at(problem: gpuipm.Problem, options: dict[str, Any], room: float, seconds: float) -> str:
    context = multiprocessing.get_context("spawn")  # A fork would inherit a free buffer of BLAS.
    inbox, outbox = context.Pipe(duplex=False)
    child = context.Process(target=capped_solve, args=(problem, options, room, outbox))
    child.start()
    outbox.close()
    try:
        return inbox.recv() if inbox.poll(seconds) else "hang"
    except EOFError:
        child.join()
        return f"crash with code {child.exitcode}"
    finally:
        child.kill()
        child.join()


def rooms(most: float, growth: float) -> list[float]:
    growing = (0.25 * growth**k for k in itertools.count())
    return [0.0, *itertools.takewhile(lambda room: room <= most, growing)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--options", type=json.loads, default={}, help="more options of gpuipm, as JSON")
    parser.add_argument("--most", type=float, default=700, help="the largest room, in MiB (700)")
    parser.add_argument("--growth", type=float, default=1.4, help="from each room to the next (1.4)")
    parser.add_argument("--hang", type=float, default=60, help="the seconds after which a solve hangs (60)")
    arguments = parser.parse_args()
    options, faults = arguments.options | {"threads": arguments.threads}, 0
    caps = rooms(arguments.most, arguments.growth)
    for path in arguments.models:
        problem = gpuipm.read(path)
        status = outcome_at(problem, options, math.inf, arguments.hang).split()[0]
        print(f"{os.path.basename(path)}: {status} with no cap", flush=True)
        outcomes = [(room, outcome_at(problem, options, room, arguments.hang)) for room in caps]
        for outcome, group in itertools.groupby(outcomes, key=lambda pair: pair[1]):
            same = [room for room, _ in group]
            faults += len(same) * (outcome.split()[0] not in (status, OUT_OF_MEMORY))
            print(f"  {same[0]:6.1f} to {same[-1]:6.1f} MiB, {len(same):3} caps: {outcome}", flush=True)
    print(f"{faults} faults in {len(caps) * len(arguments.models)} solves")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
