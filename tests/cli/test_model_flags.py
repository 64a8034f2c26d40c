"""The short form of the command, the objective's sense, the log, starts, and models that are written."""

import os
import re

import numpy as np
import pytest

import gpuipm

from .models import CROSSED, PLAN, SHORTAGE


@pytest.mark.parametrize("line", ["plan.lp --json", "--json plan.lp", "--tol 1e-7 --json plan.lp"])
def test_a_file_needs_no_command(command, line):
    assert command(line).json["objective"] == pytest.approx(36)


def test_a_mistyped_command_is_not_taken_for_a_file(command):
    code, _, err = command("slove plan.lp")
    assert (code, "invalid choice: 'slove'" in err) == (2, True)
    code, _, err = command("plna.lp")
    assert (code, "plna.lp: No such file" in err) == (1, True)


def test_the_first_line_has_the_version_the_device_and_the_threads(command):
    first = command("plan.lp --device cpu --threads 1").out.splitlines()[0]
    assert first == f"gpuipm {gpuipm.__version__}, device cpu, 1 thread"
    assert command("plan.lp -q").out.startswith("Status")


def test_the_sense_overrides_the_files(command, folder):
    (folder / "least.lp").write_text(PLAN.replace("Maximize", "Minimize"))
    for flag, objective in (("--maximize", 36), ("--minimize", 0)):
        for name in ("plan.lp", "least.lp"):
            reply = command(f"{name} {flag} --json").json
            assert (reply["objective"], reply["model"]["sense"]) == (
                pytest.approx(objective, abs=1e-6),
                flag[2:],
            )
    both = command("plan.lp least.lp --maximize --json").json["results"]
    assert [entry["error"] or entry["objective"] for entry in both] == pytest.approx([36, 36])
    assert command("plan.lp --maximize --minimize").code == 2


def test_the_log_has_the_whole_report_and_is_appended_to(command, folder):
    shown = command("plan.lp --log-file run.log").out
    assert (folder / "run.log").read_text() == shown
    assert command("plan.lp --json --iis --log-file run.log").json["status"] == "optimal"
    assert "primal objective" not in command("plan.lp -q --log-file run.log").out
    assert command("absent.lp --log-file run.log").code == 1
    log = (folder / "run.log").read_text()
    assert (log.count("primal objective"), len(re.findall("Status +optimal", log))) == (3, 3)
    assert "gpuipm: warning: --iis is skipped" in log
    assert log.endswith("gpuipm: error: absent.lp: No such file or directory\n")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--log-file plan.lp", "named twice"),
        ("--log-file a.csv --warm-start a.csv", "named twice"),
        ("--log-file -", "needs the name of a file"),
        ("--write-presolved plan.lp", "named twice"),
        ("--write-iis conflict.txt", "end the name in .mps or .lp"),
        ("--warm-start a.bas --method pdhg", "read as a basis"),
        ("plan.lp --write-iis a.lp", "--write-iis takes one model"),
    ],
)
def test_a_wrong_name_is_refused_before_anything_is_written(command, folder, flags, cause):
    code, _, err = command(f"plan.lp {flags}")
    assert (code, cause in err) == (2, True)
    assert (os.listdir(), (folder / "plan.lp").read_text()) == (["plan.lp"], PLAN)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_log_that_cannot_be_written_does_not_stop_the_solve(command):
    reply = command("plan.lp --json --log-file /dev/full").json
    assert (reply["status"], len(reply["warnings"])) == ("optimal", 1)


def random_model(seed, m, n, maximize=False):
    rng = np.random.default_rng(seed)
    A = rng.uniform(1, 2, (m, n)) * (rng.random((m, n)) < 0.4)
    upper = np.where(np.arange(n) < 2, 0.0, 10.0)
    c = rng.uniform(1, 2, n) * (1 if maximize else -1)
    return gpuipm.Problem(c=c, A=A, row_lower=None, row_upper=5, upper=upper, offset=7, maximize=maximize)


@pytest.mark.parametrize(
    ("flag", "name"), [("--solution", "a.json"), ("--solution", "a.csv"), ("--basis", "a.bas")]
)
def test_a_start_saves_work(command, flag, name):
    gpuipm.write(random_model(0, 20, 30), "model.mps")
    method = "--method simplex" if flag == "--basis" else ""
    cold = command(f"model.mps --json {method} {flag} {name}").json
    warm = command(f"model.mps --json --warm-start {name} {flag} {name}").json
    assert warm["objective"] == pytest.approx(cold["objective"])
    work = [reply["iterations"] + reply["stats"]["crossover_iterations"] for reply in (cold, warm)]
    assert work[1] < work[0] / 2


def test_a_solution_is_matched_to_the_model_by_name(command, folder):
    command("plan.lp --solution a.json")
    (folder / "turned.lp").write_text(PLAN.replace("3 doors + 5 windows", "5 windows + 3 doors"))
    command("turned.lp --warm-start a.json --time-limit 0 --solution b.json")
    assert gpuipm.read_solution("b.json").x == pytest.approx([6, 2])
    (folder / "other.lp").write_text(PLAN.replace("doors", "gates"))
    assert "no value for the model's column 'gates'" in command("other.lp --warm-start a.json").err


@pytest.mark.parametrize("name", ["conflict.lp", "conflict.mps.gz"])
def test_the_written_subset_has_only_the_bounds_that_conflict(command, folder, name):
    (folder / "short.lp").write_text(SHORTAGE)
    assert command(f"short.lp --write-iis {name}").code == 3
    subset = gpuipm.read(name)
    assert (subset.row_names, subset.col_names) == (["demand", "permit"], ["east", "west"])
    assert (list(subset.lower), list(subset.upper)) == ([-np.inf, -np.inf], [3, np.inf])
    assert gpuipm.solve(subset).status == "infeasible"


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("shape", [(20, 30), (1, 3), (2000, 12)])
def test_the_presolved_model_is_smaller_and_has_the_same_optimum(command, shape, maximize):
    gpuipm.write(random_model(1, *shape, maximize), "model.mps")
    objective = command("model.mps --json --write-presolved less.mps").json["objective"]
    reduced = gpuipm.read("less.mps")
    assert min(reduced.A.shape) < min(shape) or reduced.A.shape[1] < shape[1]
    assert gpuipm.solve(reduced).objective == pytest.approx(objective)


def test_no_presolved_model_is_written_if_presolve_finds_no_optimum(command, folder):
    (folder / "crossed.lp").write_text(CROSSED)
    code, _, err = command("crossed.lp --write-presolved less.mps")
    assert (code, "--write-presolved is skipped" in err, os.path.exists("less.mps")) == (3, True, False)
