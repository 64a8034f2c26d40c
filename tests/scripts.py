"""Runs a program in a process of its own, for the tests that signal it or limit it."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[1]


def start_python(*words, folder=None, first_on_path=None, **variables):
    path = os.pathsep.join(str(place) for place in (first_on_path, ROOT) if place)
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, words)], cwd=folder, env=environment, **pipes)


def finish(process, seconds=120):
    """Return the exit code, the output and the errors. A process that hangs is killed."""
    try:
        out, err = process.communicate(timeout=seconds)
    finally:
        process.kill()
    return process.returncode, out, err


def start_script(text, *words, **settings):
    return start_python("-c", textwrap.dedent(text), *words, **settings)
