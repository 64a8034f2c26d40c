"""The command as a cluster's job: signals, checkpoints and limits."""

import errno
import json
import os
import signal

import pytest

import gpuipm
from examples import dispatch
from gpuipm.cli import solve
from gpuipm.cli.progress import ProgressPrinter
from gpuipm.support.clock import Clock
from tests.generated import planted_model
from tests.scripts import finish, start_python, start_script

from . import models

JOB = "solve model.mps --json --checkpoint run.ckpt --solution answer.json"
KILLED_IN_A_SAVE = """
    import os, signal, sys
    from gpuipm.cli import main
    from gpuipm.pipeline import checkpoint

    def die_with_half_written(file):
        os.ftruncate(file, 200)
        os.kill(os.getpid(), signal.SIGKILL)

    checkpoint.LEAST_WAIT = checkpoint.WAIT_PER_SECOND = 0
    os.fsync = die_with_half_written
    main(sys.argv[1:])
"""
SIGNAL_IN_THE_IMPORT = """
import os, sys

def on_event(event, details):
    if event == "import" and details[0] == "numpy":
        os.kill(os.getpid(), int(os.environ["SIGNAL"]))

sys.addaudithook(on_event)
"""


@pytest.fixture
def terminate_at(monkeypatch):
    """Makes the process send itself SIGTERM twice, at this iteration of each solve."""
    show = ProgressPrinter.iteration

    def at(count):
        def iteration(self, record):
            if record.iteration == count:
                try:
                    signal.raise_signal(signal.SIGTERM)
                finally:
                    signal.raise_signal(signal.SIGTERM)
            return show(self, record)

        monkeypatch.setattr(ProgressPrinter, "iteration", iteration)

    return at


def test_a_job_survives_three_sigterms_and_a_kill_in_a_save(command, folder, terminate_at):
    gpuipm.write(dispatch.build(48), "model.mps")
    whole = command("solve model.mps --json").json
    terminate_at(2)
    for threads in (1, 2, 1):
        part = command(f"{JOB} --threads {threads}")
        assert (part.code, part.json["status"], part.json["iterations"]) == (143, "interrupted", 2)
        assert gpuipm.read_solution("answer.json").objective == part.json["objective"]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL

    saved = (folder / "run.ckpt").read_bytes()
    assert finish(start_script(KILLED_IN_A_SAVE, *JOB.split()))[0] == -signal.SIGKILL
    assert (folder / "run.ckpt").read_bytes() == saved and list(folder.glob(".gpuipm*"))

    terminate_at(None)
    last = command(JOB)
    assert (last.code, last.json["iterations"]) == (0, whole["iterations"] - 6)
    assert last.json["objective"] == pytest.approx(whole["objective"], rel=1e-9)
    assert not list(folder.glob(".gpuipm*"))


def test_sigterm_waits_while_a_result_is_written(command, folder, monkeypatch):
    write = solve.write_solution
    monkeypatch.setattr(solve, "write_solution", lambda *a: signal.raise_signal(signal.SIGTERM) or write(*a))
    assert command("solve plan.lp --solution first.json").code == 0
    assert command("solve plan.lp --solution second.json --ranging").code == 143
    assert [gpuipm.read_solution(f"{name}.json").status for name in ("first", "second")] == ["optimal"] * 2


@pytest.mark.parametrize(
    "ctrl_c", [signal.default_int_handler, signal.SIG_IGN], ids=["foreground", "background"]
)
def test_sigterm_ends_a_batch_that_runs_in_the_commands_own_process(command, folder, monkeypatch, ctrl_c):
    signal.signal(signal.SIGINT, ctrl_c)
    gpuipm.write(planted_model(2)[0], "model.mps")
    monkeypatch.setattr("gpuipm.pipeline.run.Run.record", lambda *_: signal.raise_signal(signal.SIGTERM))
    outcome = command("solve model.mps plan.lp --json --threads 4096 --checkpoint saved")
    first, second = outcome.json["results"]
    assert (outcome.code, first["status"], second["status"]) == (143, "interrupted", "interrupted")
    assert first["objective"] is not None and second["objective"] is None and len(os.listdir("saved")) == 1


@pytest.mark.parametrize(
    ("start", "number"), [(["-m", "gpuipm"], signal.SIGINT), (["bin/gpuipm"], signal.SIGTERM)]
)
def test_a_signal_during_the_import_is_answered(folder, start, number):
    (folder / "bin").mkdir()
    (folder / "bin" / "gpuipm").write_text("from gpuipm.cli import main\nraise SystemExit(main())\n")
    (folder / "sitecustomize.py").write_text(SIGNAL_IN_THE_IMPORT)
    process = start_python(
        *start, "solve", "plan.lp", "--json", first_on_path=folder, SIGNAL=str(int(number))
    )
    code, out, err = finish(process)
    assert (code, json.loads(out)["status"], err.count("\n")) == (128 + number, "interrupted", 1)


def test_too_little_memory_to_start_is_an_error(folder):
    (folder / "sitecustomize.py").write_text(
        "import resource as r\nr.setrlimit(r.RLIMIT_AS, (150 * 2**20, -1))"
    )
    code, _, err = finish(start_python("-m", "gpuipm", "solve", "plan.lp", first_on_path=folder), 30)
    assert (code, err) == (1, "gpuipm: error: ulimit -v allows 150 MiB of memory, and starting needs 240\n")


def test_a_checkpoint_may_not_share_a_name(command):
    assert command("solve plan.lp --checkpoint plan.lp").code == 2
    assert command("solve plan.lp --checkpoint a.json --solution a.json").code == 2
    assert "need a folder" in command("solve plan.lp plan.lp --checkpoint plan.lp").err


@pytest.mark.parametrize(
    ("model", "flag", "code"), [(models.SHORTAGE, "--iis", 3), (models.PLAN, "--ranging", 0)]
)
def test_an_analysis_ends_at_the_time_limit(command, folder, monkeypatch, model, flag, code):
    (folder / "model.lp").write_text(model)
    limits = []
    monkeypatch.setattr(solve, "Clock", lambda limit: limits.append(limit) or Clock(0))
    outcome = command(f"solve model.lp {flag} --time-limit 500")
    assert outcome.code == code and f"{flag} did not finish within the time limit" in outcome.err
    assert 0 < limits[0] < 500 and ("Proof" in outcome.out) == (flag == "--iis")


def test_a_plot_that_fails_leaves_the_old_one(command, folder, monkeypatch):
    def full(_figure, file, **_settings):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left")

    (folder / "run.png").write_bytes(b"old")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", full)
    outcome = command("solve plan.lp --plot run.png")
    assert outcome.code == 1 and "run.png: No space left" in outcome.err
    assert (folder / "run.png").read_bytes() == b"old"


@pytest.mark.parametrize("flags", ["", "-q"])
def test_the_status_is_printed_once(command, flags):
    out = command(f"solve plan.lp {flags}").out
    assert out.lower().count("optimal") == out.count("verified to") == 1
