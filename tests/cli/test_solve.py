import io
import logging
import re
import sys
from dataclasses import fields

import pytest

import gpuipm
from gpuipm.cli import exit_codes, flags, routing
from gpuipm.cli import solve as solve_command
from gpuipm.io import read_solution
from gpuipm.options import CHOICES, Options

from . import models


def test_report_has_the_model_the_iterations_and_the_result(command):
    code, out, err = command("solve plan.lp --no-presolve")
    assert (code, err) == (0, "")
    for line in (
        r"Model +plan.lp \(maximize\)",
        r"Rows +2 \(2 one-sided\)",
        r"Columns +2 \(1 one-sided, 1 boxed\)",
        r"Magnitudes +matrix 2e\+00 to 3e\+00",
        r"Status +optimal",
        r" +doors +(2|2\.0000|1\.9999)",
        r"Time +[\d.]+ s to solve",
    ):
        assert re.search(f"(?m)^{line}", out), line
    assert float(re.search(r"Objective +(\S+)", out)[1]) == pytest.approx(36)
    table = re.findall(r"(?m)^ +\d+ +-?\d\.\d{8}e.*", out)
    assert len(table) == 1 + int(re.search(r"Iterations +(\d+)", out)[1])
    assert max(map(len, table)) < 80
    assert out.count("verified") == 1
    assert not logging.getLogger("gpuipm").handlers


def test_quiet_prints_the_result_alone(command):
    out = command("solve plan.lp --quiet").out
    assert re.findall(r"(?m)^\w+", out) == ["Status", "Objective", "Residuals", "Iterations"]


def test_json_is_one_object_and_verbose_reports_beside_it(command):
    silent, verbose = command("solve plan.lp --json --device cpu"), command("solve plan.lp --json --verbose")
    answer = silent.json
    assert (answer["status"], answer["device"], answer["error"], silent.err) == ("optimal", "cpu", None, "")
    assert answer["objective"] == verbose.json["objective"] == pytest.approx(36)
    assert (answer["model"]["nonzeros"], answer["model"]["ranges"]["rhs"]) == (3, [12, 18])
    assert "Status" in verbose.err


@pytest.mark.parametrize(
    ("model", "extra", "status", "code"),
    [
        (models.SHORTAGE, "", "infeasible", 3),
        (models.CROSSED, "", "infeasible", 3),
        (models.ARBITRAGE, "", "unbounded", 4),
        (models.PLAN, "--no-presolve --max-iter 1", "iteration_limit", 5),
        (models.PLAN, "--time-limit 0", "time_limit", 5),
    ],
)
def test_each_status_has_its_exit_code(command, folder, model, extra, status, code):
    (folder / "model.lp").write_text(model)
    as_json, as_text = command(f"solve model.lp --json {extra}"), command(f"solve model.lp {extra}")
    assert (as_json.json["status"], as_json.code, as_text.code) == (status, code, code)
    assert (as_json.json["objective"] is None) == (code in (3, 4))
    assert re.search(f"Status +{status}", as_text.out)


def test_no_status_lacks_an_exit_code():
    assert set(exit_codes.OF_STATUS) == set(gpuipm.Status)


@pytest.mark.parametrize("presolve", ["--presolve", "--no-presolve"])
def test_infeasibility_names_limits_that_add_up_to_a_contradiction(command, folder, presolve):
    (folder / "model.lp").write_text(models.SHORTAGE)
    proof = command(f"solve model.lp --json {presolve}").json["proof"]
    named = {(limit["kind"], limit["name"], limit["side"], limit["value"]) for limit in proof}
    assert named == {
        ("row", "demand", "lower", 10),
        ("row", "permit", "upper", 4),
        ("column", "east", "upper", 3),
    }
    assert sum(limit["multiplier"] * limit["value"] for limit in proof) > 0
    assert re.search(r"row +demand +>= 10 ", command(f"solve model.lp {presolve}").out)


def test_unboundedness_names_the_columns_that_move(command, folder):
    (folder / "model.lp").write_text(models.ARBITRAGE)
    sell, buy = command("solve model.lp --json").json["proof"]
    assert (sell["name"], buy["name"]) == ("sell", "buy")
    assert sell["direction"] == pytest.approx(buy["direction"]) and sell["direction"] > 0
    assert re.search(r"sell +\+", command("solve model.lp").out)


def test_every_plain_option_has_a_flag_that_reaches_the_solver(command, monkeypatch):
    given = []
    monkeypatch.setattr(routing, "solve_problem", lambda p, o: given.append(o) or gpuipm.solve(p))
    wanted = {"device": "cpu", "tol": 1e-5, "max_iter": 7, "time_limit": 9.5, "threads": 1}
    wanted |= {name: choices[-1] for name, choices in CHOICES.items()}
    words = " ".join(f"{flags.flag(name)} {value}" for name, value in wanted.items())
    assert command(f"solve plan.lp {words} --no-fallback --no-presolve --crossover").code == 0
    switches = {"fallback": False, "presolve": False, "crossover": True}
    assert given == [Options(**wanted, **switches, callback=given[0].callback)]
    help_text = command("solve --help").out
    assert all(
        flags.flag(option.name) in help_text for option in fields(Options) if option.default is not None
    )


def test_advice_names_flags(command):
    assert "raise --max-iter" in command("solve plan.lp --no-presolve --max-iter 1").out
    assert flags.in_flag_terms("row 'time_limit' of format.lp") == "row 'time_limit' of format.lp"


def test_standard_input(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(models.PLAN.encode())))
    assert command("solve - --json").json["objective"] == pytest.approx(36)


def test_reader_flags(command, folder):
    (folder / "plan.mps").write_bytes(models.PLAN.replace("doors", "двери").encode("cp1251"))
    code, out, err = command("solve plan.mps --format LP --encoding cp1251 --max-size 1K")
    assert (code, err) == (0, "") and "двери" in out


@pytest.mark.parametrize("name", ["answer.json", "answer.CSV", "answer.json.gz"])
def test_solution_file(command, name):
    assert command(f"solve plan.lp --solution {name}").code == 0
    solution = read_solution(name)
    assert dict(zip(solution.col_names, solution.x, strict=True)) == pytest.approx({"doors": 2, "windows": 6})


def test_solution_on_standard_output_moves_the_report_aside(command):
    outcome = command("solve plan.lp --solution -")
    assert outcome.json["status"] == "optimal" and "Status" in outcome.err


def test_interrupt_prints_and_saves_the_best_point(command, monkeypatch):
    def press_ctrl_c(_progress, record):
        if record.iteration == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(solve_command.ProgressPrinter, "iteration", press_ctrl_c)
    code, out, _ = command("solve plan.lp --no-presolve --solution best.json")
    best = read_solution("best.json")
    assert (code, best.status) == (130, "interrupted")
    assert f"{best.objective:.10g} at the best point" in out and f"{best.x[1]:.8g}" in out


@pytest.mark.parametrize("name", ["tie.min", "tie.txt"])
def test_dimacs_gives_a_whole_flow_and_its_cost_in_full(command, folder, name):
    (folder / name).write_text(models.TIED_ROUTES)
    code, out, _ = command(f"solve {name} --solution flow.json")
    assert code == 0 and re.search(r"Objective +246913578024\n", out)
    assert read_solution("flow.json").x.tolist() in ([1, 1, 0, 0], [0, 0, 1, 1])
