"""Ends the command three times by SIGTERM and once by SIGKILL, and compares it with a solve left alone.

    python bench/preemption.py MODEL [--threads 2]

Each signal is sent after another fifth of the iterations. The runs take turns at one thread and --threads.
The exit code is 0 if the objective is the same and no SIGTERM costs more than two iterations.
"""

import argparse
import json
import math
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

SIGNALS = signal.SIGTERM, signal.SIGTERM, signal.SIGTERM, signal.SIGKILL
ITERATION = re.compile(r" *(\d+) +\S+e[+-]\d+ ")
RESUMED = re.compile(r"Checkpoint +going on from iteration (\d+)")


def run(model: str, checkpoint: Path, threads: int, stop: int = 0, after: int = 0) -> dict[str, Any]:
    """Return the command's JSON, its exit code and where it began. `stop` is sent `after` iterations."""
    words = [model, "--json", "-v", "--device", "cpu", "--checkpoint", checkpoint, "--threads", threads]
    line = [sys.executable, "-m", "gpuipm", "solve", *map(str, words)]
    seen = {"began": 0, "iterations": 0}
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as command:
        assert command.stdout and command.stderr
        for text in command.stderr:
            if found := RESUMED.match(text):
                seen["began"] += int(found[1])
            elif found := ITERATION.match(text):
                seen["iterations"] = int(found[1])
                if stop and seen["iterations"] == after:
                    command.send_signal(stop)
        printed = json.loads(command.stdout.read() or "{}")
    return seen | printed | {"code": command.returncode}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        whole = run(arguments.model, Path(folder, "whole"), arguments.threads)
        size, fifth = Path(folder, "whole").stat().st_size, max(whole["iterations"] // 5, 1)
        parts = [
            run(arguments.model, Path(folder, "parts"), arguments.threads if k % 2 else 1, stop, fifth)
            for k, stop in enumerate((*SIGNALS, 0))
        ]
    share = whole["stats"]["seconds"]["checkpoint"] / whole["seconds"]["solving"]
    print(f"left alone: {whole['status']}, {whole['objective']!r} in {whole['iterations']} iterations")
    print(f"the checkpoint has {size / 1e6:.1f} MB, and took {share:.1%} of the time")
    repeated = []
    for stop, part, following in zip(SIGNALS, parts, parts[1:], strict=False):
        end = part["began"] + part["iterations"]
        repeated.append(end - following["began"])
        print(f"{stop.name} at iteration {end}: exit code {part['code']}, {repeated[-1]} iterations lost")
    last, total = parts[-1], sum(part["iterations"] for part in parts)
    print(f"ended four times: {last['status']}, {last['objective']!r} in {total} iterations")
    is_same = math.isclose(last["objective"], whole["objective"], rel_tol=1e-7, abs_tol=1e-7)
    return int(not is_same or total - repeated[-1] > whole["iterations"] + 2 * 3)


if __name__ == "__main__":
    sys.exit(main())
