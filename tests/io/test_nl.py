"""AMPL's .nl and .sol files. The AMPL Solver Library wrote the binary samples from the text ones."""

import gzip
import struct
from dataclasses import replace

import numpy as np
import pytest

import gpuipm
from gpuipm import FileFormatError, GpuipmWarning
from gpuipm.io.nl import expressions, read_stub, write_sol
from gpuipm.io.nl.sol import RESULT_CODES
from tests.io.models import PLAN, SAMPLES, assert_same_numbers, edited
from tests.required import require

TEXT, BINARY = (SAMPLES / "plan.nl").read_text(), (SAMPLES / "plan-binary.nl").read_bytes()
MIXED = gpuipm.Problem(
    c=[1.25, -5, 1],
    Q=[[2, -3.75, 0], [-3.75, 8, 0], [0, 0, 0]],
    offset=1,
    A=[[1, 1, 1]],
    row_lower=2,
    row_upper=None,
    lower=[None, 0, 0],
    upper=[None, None, 1],
)


def with_objective(expression):
    return edited("plan.nl", "n10\n", expression.replace(" ", "\n") + "\n")


@pytest.mark.parametrize("name", ["model.nl", "model"])
@pytest.mark.parametrize(
    "data",
    [TEXT, TEXT.replace("\n", "\r\n"), BINARY, gzip.compress(BINARY)],
    ids=["text", "crlf", "binary", "gz"],
)
def test_a_linear_model(read_text, data, name):
    assert_same_numbers(read_text(data, name), PLAN)


@pytest.mark.parametrize("name", ["mixed.nl", "mixed-binary.nl"])
def test_a_quadratic_objective_with_a_defined_variable_suffixes_and_a_binary(name):
    with pytest.warns(GpuipmWarning, match="1 integer column relaxed"):
        assert_same_numbers(gpuipm.read(SAMPLES / name), MIXED)


@pytest.mark.parametrize(("order", "arithmetic"), [("<", 1), (">", 2)])
def test_both_byte_orders_and_short_constants(read_text, order, arithmetic):
    lines = [
        "b3 1 1 0",
        "1 0 1",
        "0 0",
        "0 0",
        "0 0",
        f"0 0 {arithmetic} 0",
        "0 0",
        "0 1",
        "0 0",
        "0 0 0 0 0",
        "",
    ]
    body = (b"O", 0, 0, b"o", 0, b"s", -3, b"l", 70000, b"b", b"1", 2.5, b"G", 0, 1, 0, 1.5)
    problem = read_text("\n".join(lines).encode() + struct.pack(f"{order}ciicichciccdciiid", *body), "a.nl")
    assert (problem.offset, *problem.c, *problem.lower, *problem.upper) == (69997, 1.5, -np.inf, 2.5)


def test_a_linear_expression_in_a_row(read_text):
    problem = read_text(edited("plan.nl", "C1\nn0", "C1\no0\no2\nn3\nv1\nn2"), "a.nl")
    assert (problem.A[1, 1], problem.row_lower[1]) == (4, 3)


def test_a_deep_expression_needs_no_recursion(read_text):
    assert read_text(with_objective("o0 v0 " * 5000 + "n0"), "a.nl").c[0] == 5003.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_objective("o41 v0"), "line 20: the operator 'sin' is not supported"),
        (with_objective("o12 2 v0 v1"), "line 20: the operator 'max'"),
        (with_objective("o5 v0 n3"), "line 20: the power 3 of a variable"),
        (with_objective("o2 v0 o2 v1 v2"), "line 20: a product of degree 3"),
        (with_objective("o3 n1 v0"), "line 20: division by a variable"),
        (with_objective("o3 v0 n0"), "line 20: this is a division by zero"),
        (with_objective("o5 n2 v0"), "line 20: a variable exponent"),
        (with_objective("o2 v0"), "line 20: this operator lacks its operands"),
        (with_objective("v0 v1"), "line 19: this segment must hold one whole expression"),
        (with_objective("v5"), "line 20: there is no variable 5"),
        (with_objective("o2 n1e300 n1e300"), "not finite"),
        (edited("plan.nl", "C1\nn0", "C1\no2\nv0\nv1"), "line 13: quadratic constraints"),
        (edited("plan.nl", " 5 4 1", " 5 4 2"), "line 2: multiple objectives"),
        (edited("plan.nl", " 5 4 1 2 1", " 5 4 1 2 1 1"), "line 2: logical constraints"),
        (edited("plan.nl", " 0 0 0 1", " 0 1 0 1"), "line 6: imported functions"),
        (edited("plan.nl", "2 5\n", "5 1 2\n"), "line 25: complementarity constraints"),
        (edited("plan.nl", "C0", "S0 1 sosno\n0 1\nC0"), "line 11: SOS constraints"),
        (edited("plan.nl", " 5 4 1", " 999999999999 4 1"), "line 2: the header gives 999999999999 variables"),
        (edited("plan.nl", "4 -1", "5 -1"), "line 41: expected a variable from 0 to 4, but found 5"),
        (edited("plan.nl", "4 -1", "0 -1"), "line 41: this variable is repeated"),
        (edited("plan.nl", "J1 2", "J0 2"), "line 42: this segment is repeated"),
        (edited("plan.nl", "3.5", "3,5"), "line 52: '3,5' has a comma"),
        (edited("plan.nl", "g3", "h3"), "line 1: this variant of the binary"),
        (BINARY.replace(b"n" + struct.pack("<d", 10), b"o" + struct.pack("<i", 44)), "at byte .*'exp'"),
        (
            (SAMPLES / "mixed-binary.nl").read_bytes().replace(b"\x08\0\0\0priority", b"\x05\0\0\0sosno"),
            "SOS",
        ),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) and "\n" not in value else "",
)
def test_anything_else_is_refused_by_name(read_text, text, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_text(text, "model.nl")


@pytest.mark.parametrize("data", [TEXT.encode(), BINARY], ids=["text", "binary"])
def test_a_file_cut_off_anywhere_is_not_read_in_silence(read_text, data):
    for end in [*range(1, len(data), 7), len(data) - 1, len(data) - 2]:
        with pytest.raises((FileFormatError, GpuipmWarning), match="cut off"):
            read_text(data[:end], "model.nl")


def test_a_binary_file_under_another_name(read_text):
    with pytest.raises(FileFormatError, match="in the NL format"):
        read_text(BINARY, "model.mps")


def test_the_limits(read_text, monkeypatch):
    with pytest.raises(FileFormatError, match="raise max_size"):
        read_text(BINARY, "model.nl", max_size=len(BINARY) - 1)
    for name in ("_ANY_FILE_TERMS", "_TERMS_PER_BYTE", "_ANY_FILE_ENTRIES", "_ENTRIES_PER_BYTE"):
        monkeypatch.setattr(expressions, name, 0)
    with pytest.raises(FileFormatError, match="too many terms"):
        read_text(with_objective("o16 v0"), "model.nl")
    with pytest.raises(FileFormatError, match="expands to over"):
        read_text(with_objective("o2 v0 v1"), "model.nl")


def test_the_sol_file_repeats_the_options_and_leaves_out_what_is_not_finite(tmp_path):
    (tmp_path / "a.nl").write_text(edited("plan.nl", "g3 1 1 0", "g3 1 3 0 1e-9"))
    stub = read_stub(tmp_path / "a")
    result = replace(
        gpuipm.solve(stub.problem),
        status=gpuipm.Status.ITERATION_LIMIT,
        x=np.arange(5.0),
        y=np.full(4, np.nan),
    )
    write_sol(stub, result, "first\n\nsecond")
    words = (tmp_path / "a.sol").read_text().replace("\n", "|")
    assert words == "first|second||Options|5|1|3|0|4|0|5|5|1e-09|0|1|2|3|4|objno 0 400|"
    assert set(RESULT_CODES) == set(gpuipm.Status)


def solved_through_files(model, folder):
    """Solves a Pyomo model as its ASL route does, with Pyomo's own writer and reader."""
    from pyomo.opt import ReaderFactory

    path, symbols = model.write(str(folder / "a.nl"), io_options={"symbolic_solver_labels": True})
    stub = read_stub(path)
    write_sol(stub, gpuipm.solve(stub.problem, threads=1), "gpuipm")
    results = ReaderFactory("sol")(stub.sol_path, suffixes=["dual"])
    results._smap_id = symbols
    if (condition := str(results.solver.termination_condition)) == "optimal":
        model.solutions.load_from(results)
    return condition, stub.problem


@pytest.mark.parametrize("sense", [1, -1])
def test_pyomo_gets_values_and_duals_with_the_right_signs(tmp_path, sense):
    require("pyomo")
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(), pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, None))
    model.miss = pyo.Expression(expr=(model.x - 1) ** 2)
    model.cost = pyo.Objective(expr=sense * (2 * model.miss + model.y**2 + 3 * model.z + 5), sense=sense)
    model.cover = pyo.Constraint(expr=model.x + model.y + 1 >= 5)
    model.cap = pyo.Constraint(expr=(-9, 1 - model.z, -1))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    condition, problem = solved_through_files(model, tmp_path)
    assert (condition, problem.offset) == ("optimal", sense * 7)
    assert [model.x(), model.y(), model.z()] == pytest.approx([2, 2, 2], abs=1e-6)
    assert [model.dual[model.cover], model.dual[model.cap]] == pytest.approx(
        [4 * sense, -3 * sense], abs=1e-6
    )


@pytest.mark.parametrize(("upper", "condition"), [(0, "infeasible"), (None, "unbounded")])
def test_pyomo_learns_that_there_is_no_optimum(tmp_path, upper, condition):
    require("pyomo")
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, upper))
    model.cost = pyo.Objective(expr=-model.x[1])
    model.cover = pyo.Constraint(expr=model.x[1] + model.x[2] >= 1)
    assert solved_through_files(model, tmp_path)[0] == condition
