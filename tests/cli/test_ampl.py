"""`gpuipm STUB -AMPL`, called directly and by Pyomo."""

import os
import sys

import pytest

from tests.required import require

# Maximise 3 x + 5 y with 2 y <= 12, 3 x + 2 y <= 18 and x <= 4. INTEGERS is the count of integer variables.
PLAN = (
    "g3 1 1 0\n 2 2 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 INTEGERS 0 0 0\n 3 2\n 0 0\n 0 0 0 0 0\n"
    "C0\nn0\nC1\nn0\nO0 1\nn0\nr\n1 12\n1 18\nb\n0 0 4\n2 0\nk1\n1\n"
    "J0 1\n1 2\nJ1 2\n0 3\n1 2\nG0 2\n0 3\n1 5\n"
)


@pytest.fixture(autouse=True)
def stubs(folder, monkeypatch):
    monkeypatch.delenv("gpuipm_options", raising=False)
    (folder / "plan.nl").write_text(PLAN.replace("INTEGERS", "0"))
    (folder / "whole.nl").write_text(PLAN.replace("INTEGERS", "1"))


def answer(path):
    """The two duals, the two values and the result code."""
    *numbers, last = path.read_text().splitlines()[-5:]
    return [float(number) for number in numbers], int(last.split()[-1])


@pytest.mark.parametrize("stub", ["plan", "plan.nl"])
def test_the_answer_has_duals_values_and_a_code(command, folder, stub):
    assert command(f"{stub} -AMPL outlev=0 crossover=True") == (0, "", "")
    assert answer(folder / "plan.sol") == (pytest.approx([1.5, 1, 2, 6], abs=1e-12), 0)


@pytest.mark.parametrize(
    "text", ["max_iter=1 presolve=0", "max_iter 1 presolve = off", "max-iter='1' presolve=no"]
)
def test_the_command_line_overrides_the_variable(command, folder, monkeypatch, text):
    monkeypatch.setenv("gpuipm_options", text)
    assert (command("plan -AMPL").code, answer(folder / "plan.sol")[1]) == (0, 400)
    assert (command("plan -AMPL max_iter=50").code, answer(folder / "plan.sol")[1]) == (0, 0)


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("plan -AMPL timelimit=5", 2, "Did you mean 'time_limit'"),
        ("plan -AMPL max_iter=many", 2, "option max_iter is 'many'"),
        ("plan -AMPL crossover", 2, "'crossover' is not a setting"),
        ("plan -AMPL outlev=loud", 2, "must be 0 or 1"),
        ("plan -AMPL max_size=10", 1, "max_size"),
        ("-AMPL", 2, "follows the model's name"),
        ("absent -AMPL", 1, "absent.nl: No such file"),
        ("whole -AMPL", 1, "1 integer variable"),
    ],
)
def test_a_mistake_gets_one_line_and_no_answer(command, folder, line, code, cause):
    outcome = command(line)
    assert (outcome.code, cause in outcome.err, outcome.err.count("\n")) == (code, True, 1)
    assert not list(folder.glob("*.sol"))


def test_a_relaxation_is_solved_on_request_and_the_answer_says_so(command, folder):
    assert command("whole -AMPL relax=1").code == 0
    assert "integer" in (folder / "whole.sol").read_text()


@pytest.fixture
def pyo(folder, monkeypatch):
    """Pyomo, with a `gpuipm` on the path that runs this interpreter's."""
    require("pyomo")
    import pyomo.environ

    script = folder / "gpuipm"
    script.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m gpuipm "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return pyomo.environ


def test_pyomo_solves_by_name(pyo):
    solver = pyo.SolverFactory("asl:gpuipm")
    solver.options["time_limit"] = 60
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, None))
    model.glass = pyo.Constraint(expr=2 * model.y <= 12)
    model.labour = pyo.Constraint(expr=-3 * model.x - 2 * model.y >= -18)
    model.goal = pyo.Objective(expr=3 * model.x + 5 * model.y, sense=pyo.maximize)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def found():
        assert solver.solve(model).solver.termination_condition == "optimal"
        return [model.x.value, model.y.value, model.dual[model.glass], model.dual[model.labour]]

    # A dual is the objective's slope in the row's bound.
    assert found() == pytest.approx([2, 6, 1.5, -1], abs=1e-6)
    model.goal.sense = pyo.minimize
    model.goal.set_value((model.x - 5) ** 2 + (model.y - 9) ** 2)
    assert found() == pytest.approx([2, 6, -1, 2], abs=1e-6)

    model.goal.set_value(-model.y)
    model.x.setlb(None)
    model.glass.deactivate()
    assert solver.solve(model, load_solutions=False).solver.termination_condition == "unbounded"
    model.x.setlb(4)
    model.y.setlb(4)
    assert solver.solve(model, load_solutions=False).solver.termination_condition == "infeasible"
