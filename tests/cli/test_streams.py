"""Terminals and pipes."""

import errno
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gpuipm
from gpuipm.cli import main

from . import models


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [Screen, io.StringIO])
def test_names_are_shown_as_text(folder, monkeypatch, stream):
    (folder / "odd.mps").write_text(models.ODD_NAMES, encoding="utf-8")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", stream())
    assert main(["solve", "odd.mps"]) == 3
    shown = sys.stdout.getvalue()
    assert "[red]row[/nothing]" in shown and r"\x1b[2Jx:smile:é" in shown and "\x1b[2J" not in shown
    assert ("\x1b" in shown) == (stream is Screen)


def test_a_terminal_of_80_columns_holds_every_line(folder, monkeypatch):
    (folder / "model.lp").write_text(models.SHORTAGE)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys, "stdout", Screen())
    assert main(["solve", "model.lp", "--no-presolve"]) == 3
    lines = re.split("[\r\n]", re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", sys.stdout.getvalue()))
    assert 70 < max(map(len, lines)) <= 80


def test_a_name_that_the_terminal_cannot_encode_is_escaped(folder, monkeypatch):
    (folder / "odd.mps").write_text(models.ODD_NAMES, encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert main(["solve", "odd.mps"]) == 3
    assert rb":smile:\xe9" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("solve plan.lp --no-presolve", 141),
        ("convert plan.lp -", 141),
        ("solve plan.lp --no-presolve --solution kept.json", 0),
    ],
)
def test_a_closed_pipe_is_quiet_and_loses_no_file(folder, words, code):
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"PYTHONPATH": str(Path(gpuipm.__file__).parent.parent)}
    with open(writer, "wb") as pipe:
        line = [sys.executable, "-m", "gpuipm", *words.split()]
        done = subprocess.run(line, stdout=pipe, stderr=subprocess.PIPE, env=environment, check=False)
    assert (done.returncode, done.stderr) == (code, b"")
    assert (folder / "kept.json").exists() == ("--solution" in words)


def test_closed_standard_input_is_an_error(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    assert command("solve -") == (1, "", "gpuipm: error: standard input is closed\n")


class FullDisk(io.StringIO):
    def write(self, _text):
        raise OSError(errno.ENOSPC, "No space left")


@pytest.mark.parametrize("flag", ["--json", "--quiet"])
def test_output_that_cannot_be_written_is_an_error(command, monkeypatch, flag):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", FullDisk())
        code, _, err = command(f"solve plan.lp {flag}")
    assert code == 1 and err.count("\n") == 1 and "No space left" in err
