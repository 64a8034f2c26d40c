"""Reading model files against HiGHS, in the same run: python bench/reading.py PATH... [--as mps|lp]

A PATH is a model file, a folder of them or a .txt list. Each file is read in a fresh process, after a tiny
one. With --as, both read an uncompressed copy that gpuipm wrote in that format.
The exit code is 0 if gpuipm was at least as fast on every file.
"""

import argparse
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
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
    parser.add_argument("--as", dest="copy", choices=["mps", "lp"])
    parser.add_argument("--repeats", type=int, default=2, help="keeps the quickest of this many readings")
    arguments = parser.parse_args()

    times, memories = [], []
    print(f"{'model':24}{'seconds':>9}{'HiGHS':>9}{'ratio':>7}{'MiB':>8}{'HiGHS':>8}")
    with tempfile.TemporaryDirectory() as folder:
        gpuipm.write(warm_up_model(), tiny := Path(folder, "tiny.mps"))
        for original in find_models(arguments.paths):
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
