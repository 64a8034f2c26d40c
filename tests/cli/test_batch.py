import pytest

from .models import INTEGER, SHORTAGE


def test_a_line_for_each_file_in_order(command, folder):
    (folder / "short.lp").write_text(SHORTAGE)
    code, out, err = command("solve short.lp plan.lp")
    _, short, plan, summary = (line.split() for line in out.splitlines())
    assert (code, err, summary[:3]) == (3, "", ["1", "of", "2"])
    assert (short[0], short[-1], plan[0], plan[-1]) == ("infeasible", "short.lp", "optimal", "plan.lp")
    assert float(plan[1]) == pytest.approx(36)


def test_a_bad_file_loses_no_other(command, folder):
    (folder / "whole.lp").write_text(INTEGER)
    (folder / "bad.lp").write_text("Minimize\n x +* y\nEnd\n")
    outcome = command("solve plan.lp absent.lp bad.lp whole.lp --json --tol 1e-7")
    plan, absent, bad, whole = outcome.json["results"]
    assert (outcome.code, outcome.json["status"]) == (1, "error")
    assert (plan["objective"], whole["objective"]) == pytest.approx((36, 36)) and "1e-07" in plan["message"]
    assert absent["error"] == "absent.lp: No such file or directory" and "line 2" in bad["error"]
    assert "integer" in whole["warnings"][0] and "warning: whole.lp" in outcome.err


@pytest.mark.parametrize("more", ["--solution x.csv", "--plot x.png", "--ranging", "-"])
def test_what_needs_one_model_is_refused(command, more):
    assert command(f"solve plan.lp plan.lp {more}").code == 2


def test_plot(command, folder):
    assert command("solve plan.lp --no-presolve --plot run.png").code == 0
    assert (folder / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "code"), [("run.txt", 2), ("-", 2), ("nowhere/run.png", 1)])
def test_the_plots_name_is_checked_before_the_solve(command, name, code):
    outcome = command(f"solve plan.lp --plot {name}")
    assert (outcome.code, outcome.out) == (code, "")
