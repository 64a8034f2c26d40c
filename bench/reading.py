"""Reading model files against HiGHS, in the same run: python bench/reading.py [PATH...] [OPTIONS]

A PATH is a model file, a folder of them or a .txt list. Each file is read in a fresh process, after a tiny
one. With --as, both read an uncompressed copy that gpuipm wrote in that format.
--dispatch MB... adds LP files of those sizes, laid out as linopy writes them. --repeated MB... adds gzipped
LP files that unpack to those sizes, with one term over and over.
The exit code is 0 if gpuipm was at least as fast on every file.
"""

import argparse
import gzip
import random
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import highspy
from harness.child import in_child
from harness.memory import PeakMemory
from harness.models import find_models, model_name, read_quietly, warm_up_model
from harness.statistics import shifted_geometric_mean

import gpuipm

LIMIT_SECONDS = 600
GENERATORS = 12
BYTES_PER_HOUR = 1400


def write_dispatch(path: Path, megabytes: float) -> Path:
    """Capacities and hourly outputs of generators, with a line for each term and numbers in full."""
    rng, hours = random.Random(0), int(megabytes * 1e6 / BYTES_PER_HOUR)
    columns = range(GENERATORS * (hours + 1))
    with open(path, "w") as file:
        file.write("min\n\nobj:\n\n")
        costs = [50 * rng.random() for _ in range(GENERATORS)]
        file.writelines(f"+{costs[j % GENERATORS]} x{j}\n" for j in columns)
        file.write("\n\ns.t.\n\n")
        for j in columns[GENERATORS:]:
            file.write(f"c{j}:\n+1.0 x{j}\n-{rng.random()} x{j % GENERATORS}\n<= -0.0\n")
        for first in columns[GENERATORS::GENERATORS]:
            outputs = "".join(f"+1.0 x{j}\n" for j in range(first, first + GENERATORS))
            file.write(f"c{len(columns) + first}:\n{outputs}= {50 + 30 * rng.random()}\n")
        file.write("\n\nbounds\n\n")
        file.writelines(f"+0.0 <= x{j} <= +inf\n" for j in columns)
        file.write("end\n")
    return path


def write_repeated(path: Path, megabytes: float) -> Path:
    line = " + x" * 25_000 + "\n"
    path.write_bytes(
        gzip.compress(f"min\nx\nst\nc:{line * int(megabytes * 1e6 / len(line))}>= 1\nend\n".encode())
    )
    return path


def read_with_highs(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {path}")
    return highs


def measure(
    start_clock: Callable[[], None], read: Callable[[Path], object], tiny: Path, path: Path, repeats: int
) -> tuple[float, float]:
    """The least seconds, and the MiB that the first reading adds at its peak (NaN where that is unknown)."""
    read(tiny)
    start_clock()
    memory, seconds, added = PeakMemory(), [], []
    for _ in range(repeats):
        started = time.perf_counter()
        model = read(path)
        seconds.append(time.perf_counter() - started)
        added.append(memory.added_bytes())
        del model
    return min(seconds), float("nan") if added[0] is None else max(added[0] / 2**20, 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH")
    parser.add_argument("--as", dest="copy", choices=["mps", "lp"])
    parser.add_argument("--dispatch", nargs="+", type=float, default=[], metavar="MB")
    parser.add_argument("--repeated", nargs="+", type=float, default=[], metavar="MB")
    parser.add_argument("--repeats", type=int, default=2, help="keeps the quickest of this many readings")
    arguments = parser.parse_args()
    if not (arguments.paths or arguments.dispatch or arguments.repeated):
        parser.error("give a PATH, --dispatch or --repeated")

    times, memories = [], []
    print(f"{'model':24}{'seconds':>9}{'HiGHS':>9}{'ratio':>7}{'MiB':>8}{'HiGHS':>8}")
    with tempfile.TemporaryDirectory() as folder:
        gpuipm.write(warm_up_model(), tiny := Path(folder, "tiny.mps"))
        (made := Path(folder, "made")).mkdir()
        models = find_models(arguments.paths)
        models += [write_dispatch(made / f"dispatch-{size:g}.lp", size) for size in arguments.dispatch]
        models += [write_repeated(made / f"repeated-{size:g}.lp.gz", size) for size in arguments.repeated]
        for original in models:
            path = Path(folder, f"copy.{arguments.copy}") if arguments.copy else original
            if arguments.copy:
                gpuipm.write(read_quietly(original), path)
            (ours, our_memory), (theirs, their_memory) = (
                in_child(measure, read, tiny, path, arguments.repeats, seconds=LIMIT_SECONDS)
                for read in (read_quietly, read_with_highs)
            )
            times.append(ours / theirs)
            memories.append(our_memory / their_memory)
            figures = f"{ours:9.3f}{theirs:9.3f}{times[-1]:7.2f}{our_memory:8.0f}{their_memory:8.0f}"
            print(f"{model_name(original):24}{figures}", flush=True)
    print(
        f"gpuipm over HiGHS, geometric mean: time {shifted_geometric_mean(times):.2f} "
        f"(worst {max(times):.2f}), peak memory {shifted_geometric_mean(memories):.2f}"
    )
    return int(max(times) > 1)


if __name__ == "__main__":
    sys.exit(main())
