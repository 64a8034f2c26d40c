import errno

import pytest

import gpuipm
from gpuipm.cli import reading
from gpuipm.cli import solve as solve_command

from . import models


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ("absent.mps", 1, "absent.mps: No such file"),
        ("broken.mps", 1, "broken.mps, line 3"),
        ("plan.lp --max-size 10", 1, "raise --max-size"),
        ("plan.lp --max-line-length 10", 1, "raise --max-line-length"),
        ("absent.mps --solution nowhere/answer.json", 1, "nowhere/answer.json: No such file"),
        ("absent.mps --solution answer.txt", 2, ".json or .csv"),
        ("model.json --solution ./model.json", 2, "named twice"),
        ("absent.mps --tol nan", 2, "--tol is nan"),
        ("absent.mps --method homogenous", 2, "Did you mean 'homogeneous'?"),
        ("plan.lp --max_iter 3", 2, "did you mean --max-iter?"),
        ("plan.lp --threads many", 2, "--threads"),
        ("plan.lp --max-size huge", 2, "not a size"),
        ("plan.lp --encoding nonesuch", 2, "nonesuch"),
        ("", 2, "FILE"),
    ],
)
def test_an_error_is_one_line_and_still_one_json_object(command, folder, words, code, cause):
    (folder / "broken.mps").write_text("NAME\nROWS\n Z row\nCOLUMNS\nENDATA\n")
    as_text, as_json = command(f"solve {words}"), command(f"solve {words} --json")
    assert (as_text.code, as_json.code, as_text.out) == (code, code, "")
    assert as_text.err.startswith("gpuipm: error: ") and as_text.err.count("\n") == 1 and cause in as_text.err
    assert as_json.json["status"] == "error" and cause in as_json.json["error"]
    assert {"objective", "iterations", "device"} <= set(as_json.json)


def test_json_and_solution_cannot_share_standard_output(command):
    outcome = command("solve plan.lp --json --solution -")
    assert (outcome.code, outcome.json["status"]) == (2, "error")


def test_a_warning_is_one_line_and_is_listed_in_json(command, folder):
    (folder / "model.lp").write_text(models.INTEGER)
    outcome = command("solve model.lp --json")
    (warning,) = outcome.json["warnings"]
    assert "1 integer column relaxed" in warning
    assert (outcome.code, outcome.err) == (0, f"gpuipm: warning: {warning}\n")


def raising(error):
    def fail(*_arguments, **_options):
        raise error

    return fail


def test_the_result_outlives_a_failure_to_save_it(command, monkeypatch):
    monkeypatch.setattr(solve_command, "write_solution", raising(OSError(errno.ENOSPC, "Full", "a.json")))
    outcome = command("solve plan.lp --json --solution a.json")
    assert (outcome.code, outcome.json["status"], outcome.json["error"]) == (1, "optimal", "a.json: Full")


@pytest.mark.parametrize(
    ("error", "code", "status"), [(KeyboardInterrupt, 130, "interrupted"), (MemoryError, 1, "error")]
)
def test_being_stopped_while_reading(command, monkeypatch, error, code, status):
    monkeypatch.setattr(reading, "read", raising(error))
    outcome = command("solve plan.lp --json")
    assert (outcome.code, outcome.json["status"], outcome.err.count("\n")) == (code, status, 1)


def test_version_and_help(command):
    assert command("--version") == (0, f"gpuipm {gpuipm.__version__}\n", "")
    code, _, help_text = command("")
    assert code == 2 and all(name in help_text for name in ("solve", "convert", "doctor"))
