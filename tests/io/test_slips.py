"""Text that is valid but was meant otherwise gets a warning, and text that is not gets its real cause."""

import re
import warnings
from dataclasses import replace

import highspy
import pytest

import gpuipm
from gpuipm import FileFormatError, GpuipmWarning
from tests.io.models import PLAN, SAMPLES, assert_same, edited

MODEL = """Minimize
 cost: {objective}
Subject To
 a: {row}
 b: chairs + tables + x + y <= 100
{more}
Bounds
 {bound}
End
"""
PARTS = {"objective": "3 chairs + 2 tables + x + y", "row": "x + y >= 10", "more": "", "bound": "x <= 4"}
LINE = {"objective": 2, "row": 4, "more": 6, "bound": 8}
MPS = (SAMPLES / "plan.mps").read_text()


def model(**parts):
    return MODEL.format(**PARTS | parts)


def warnings_of(read_text, text, name="model.lp"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GpuipmWarning)
        read_text(text, name)
    return [str(warning.message) for warning in caught if "relaxed" not in str(warning.message)]


@pytest.mark.parametrize(
    ("part", "text", "cause"),
    [
        ("row", "2(x+y) >= 10", r"'\(x' .* parentheses do not group"),
        ("row", "2 * (x) >= 10", "parentheses"),
        ("row", "x(t-1) >= 10", "an index holds no blank or sign"),
        ("row", "x/2 >= 10", "no division, so write '0.5 x'"),
        ("row", "z/4 >= 10", "'0.25 z'"),
        ("row", "x/y >= 10", "no division"),
        ("row", "x\u2212y >= 10", r"U\+2212 \(minus sign\)"),
        ("row", "x\u20132y >= 10", "en dash"),
        ("row", "2\xb7x >= 10", "middle dot"),
        ("row", "x\xb2 <= 10", "a square"),
        ("row", "\xbdx >= 10", "fraction"),
        ("row", "x\u200b >= 10", "looks like the column 'x'.*zero width space"),
        ("row", "z\xad >= 10", "invisible character U.00AD"),
        ("row", "\u0445 >= 10", "looks like the column 'x'.*cyrillic"),
        ("row", "x!=3", "no comparison !="),
        ("row", "abs(x) <= 3", "no functions"),
        ("row", "|x| <= 3", "no absolute value"),
        ("row", "5%x <= 3", "did you mean 'x'"),
        ("row", "x + nan <= 3", "missing number"),
        ("row", "2025_build + x >= 3", "'2025_build' is read as '2025' times .* cannot begin with a digit"),
        ("row", "x - 2025build >= 3", "cannot begin with a digit"),
        ("row", "2nd_shift + x >= 3", "cannot begin with a digit"),
        ("row", "wind-farm + x >= 3", "'wind-farm' is read as a difference"),
        ("row", "chiars + x >= 3", "'chiars' is named only here; did you mean 'chairs'"),
        ("objective", "2 x + 3 y;", "'y;' .* semicolon"),
        ("objective", "2 x + 10;", "';' .* semicolon"),
        ("objective", "2 x + 3 y.", "did you mean 'y'"),
        ("objective", "2 x + 3 \\cdot y", "begins a comment"),
        ("objective", "e1 + 2e1", "'2e1' is read as a number"),
        ("more", "c - x + y >= 1", "a label needs a colon"),
        ("more", "gen_08:00 + x >= 1", "cannot hold a colon"),
        ("more", "\\* a note *\\ x >= 1", "ignored"),
        ("more", "\\* constant term = -17.5 *\\", "GLPK.* add - 17.5 to the objective"),
        ("bound", "x,y <= 4", "comma does not separate"),
        ("bound", "0 <= x, y <= 4", "comma does not separate"),
        ("bound", "chiars <= 4", "'chiars' is in no row .* did you mean 'chairs'"),
        ("bound", "X free", "did you mean 'x'"),
        ("bound", "z <= 4", "'z' is in no row .* misspelt"),
        ("bound", "x <= 4 y <= 4 chairs <= 4 tables <= 4 z >= 1", "'z' is in no row"),
    ],
)
def test_a_slip_gets_a_warning_with_its_line_and_its_meaning(read_text, part, text, cause):
    found = warnings_of(read_text, model(**{part: text}))
    assert re.search(f"line {LINE[part]}: .*{cause}", found[0])


@pytest.mark.parametrize(
    "parts",
    [
        {"row": "x/2 >= 1"},
        {"row": "2(x+y) >= 1"},
        {"row": "x\u2013y >= 1"},
        {"row": "7up + 3m >= 1"},
        {"row": "1 + 2 >= 1"},
        {"bound": "tabels <= 1"},
    ],
)
def test_slips_in_an_edited_file_from_a_program(read_text, parts):
    assert warnings_of(read_text, "\\* plan *\\\n" + model(**parts).replace("\n ", "\n"))


def test_a_typed_file_may_open_with_a_comment_and_leave_out_blanks(read_text):
    text = "\\* plan *\\\nMaximize\n p: 3x + 2000y\nSubject To\n a: 3x + 4y + 1 <= 4\nEnd"
    assert read_text(text, "model.lp").c.tolist() == [3, 2000]


@pytest.mark.parametrize(
    "row",
    [
        "x(1,2) + x(1,3) + x[a,-1] + b(1).x(2) + p(0,a)#3",
        "x_('a',_1) + x_1,2 + R&D + km/h + x' + exp(1)",
        "3x + 2y - 2000chairs + 1e3tables",
        "x-y + chairs-2",
        "größe + цена + 表 + CO₂ + m²",
        "z1 + z2 + flow_DE + flow_DK + planta + plantb",
    ],
)
def test_ordinary_text_is_silent(read_text, row):
    assert warnings_of(read_text, model(row=f"{row} >= 1")) == []


def test_a_constant_that_was_put_back_is_silent(read_text):
    text = model(objective="x + 17.5\n\\* constant term = 17.5 *\\")
    assert read_text(text, "model.lp").offset == 17.5


def test_many_slips_of_one_kind_are_counted(read_text):
    found = warnings_of(read_text, model(row=" + ".join(f"x/{k}" for k in range(2, 32)) + " >= 1"))
    assert len(found) == 10 and found[-1].endswith("(and 20 more like it)")


@pytest.mark.parametrize(
    ("part", "text", "cause"),
    [
        ("row", "x + y <= 1400.5;", "semicolon"),
        ("row", "x + y <= 1400.5 kg", "a new line after the right-hand side"),
        ("row", "x + y <=", "the line ends after '<='"),
        ("row", "x + 2,000y <= 1", "'2,000' has a comma"),
        ("row", "x <= 1_000", "thousands separator"),
        ("row", "x + 2 gen_08:00 <= 1", "a name cannot hold a colon, as 'gen_08:00' does"),
        ("row", "1/2 x <= 1", "no division"),
        ("row", "x * 2 <= 1", "one number and then a name"),
        ("row", "x * y <= 1", "quadratic constraints"),
        ("row", "2 [x + y] <= 1", "brackets do not group"),
        ("row", "x(1, 2) <= 1", "an index holds no blank"),
        ("row", "x != 1", "not equal"),
        ("row", "x <= y", "columns belong on the left"),
        ("row", "x <= 5%", "no unit"),
        ("row", "x <= 1\u200b", "zero width space"),
        ("row", "x <= 1 # a note", "a comment begins with"),
        ("row", "nan x <= 1", "'nan' is not a number"),
        ("objective", "x ^ 2", "quadratic terms are written as"),
        ("objective", "z = 2 x", "a colon follows the objective's name"),
        ("more", "my row: x >= 1", "cannot hold a blank"),
        ("more", "at_08:00: x >= 1", "cannot hold a colon"),
        ("more", "Bonds\n y <= 1", "did you mean 'Bounds'"),
        ("bound", "x <= 4;\n y <= 1", "semicolon"),
        ("bound", "x <= 4 kg\n y <= 1", "the line ends after 'kg'"),
        ("bound", "x, y <= 4", "comma"),
        ("bound", "x + y <= 4", "rows belong under Subject To"),
    ],
)
def test_a_refusal_blames_its_own_line_and_names_the_cause(read_text, part, text, cause):
    with pytest.raises(FileFormatError, match=f"line {LINE[part]}: .*{cause}"):
        read_text(model(**{part: text}), "model.lp")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.mps", "NAME  A\n  3  2  1  5  1  2  0  0\n  0  0  4\nEa\n", "Netlib's packed format"),
        ("a.lp", "/* plan */\nmax: 3x + 2y;\nc: x + y <= 4;\n", "lp_solve's LP format"),
        ("a", "min: x;\nx >= 1;\n", "lp_solve's LP format"),
        ("a.lp", "var x >= 0;\nmaximize z: x;\nend;\n", "MathProg"),
        ("a.lp", "Variables x, z;\nobj.. z =e= x;\n", "GAMS"),
        ("a.mps", "<!DOCTYPE html>\n<html></html>", "web page"),
        ("a.lp", MPS, "in the MPS format; end the file's name in .mps, or set format to 'mps'"),
        ("a.mps", model(), "in the LP format"),
        ("a.lp", "Minimize multi-objectives\n a: Priority=2\n x\nSubject To\nEnd", "multiple objectives"),
        ("a.lp", model(objective="x\nMaximize\n y"), "line 3: .*multiple objectives"),
        ("a.mps", edited("plan.mps", " N  profit", " N  profit 2 1 0 0"), "line 6: multiple objectives"),
        ("a.lp", model().replace("End", "End;"), "line 9: expected End, but found 'End;'"),
        ("a.lp", model(objective="x ;").replace("Minimize\n cost", "min"), "line 1: .*semicolon"),
        ("a.mps", edited("plan.mps", "-1.25", "\u22121.25"), "line 15: .*minus sign"),
        ("a.mps", edited("plan.mps", "L  labour", "L  labour\u200b"), "line 13: .*zero width space"),
        ("a.mps", edited("plan.mps", "BND       make", "BND       mkae"), "did you mean 'make'"),
        ("a.mps", "Plan\n" + edited("plan.mps", "NAME          PLAN\n", ""), "line 1: 'Plan' is not"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refused_file_is_named_for_what_it_is(read_text, name, text, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_text(text, name)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("make\u200b", "zero width space"),
        ("m\u0430ke", "cyrillic"),
        ("mkae", "misspelt"),
        ("Make", "misspelt"),
    ],
)
def test_a_slip_that_splits_a_column_of_an_mps_file(read_text, name, cause):
    with pytest.warns(GpuipmWarning, match=f"line 14: .*'make'.*{cause}"):
        read_text(edited("plan.mps", "make      demand", f"{name}      demand"))


@pytest.mark.parametrize("title", ["Plan for 2026", "Plan\n  second draft"])
def test_a_title_above_name(read_text, title):
    with pytest.warns(GpuipmWarning, match="line 1: the text above NAME"):
        assert_same(read_text(f"{title}\n{MPS}"), PLAN)


@pytest.mark.parametrize("number", ["PLAN{:04}", "{:08}", "{:8}", "AB {:03}"])
@pytest.mark.parametrize("name", ["make", "ma e"])
def test_card_numbers(read_text, number, name):
    lines = MPS.replace("make", name).splitlines()
    text = "".join(f"{line:72}{number.format(k)}\n" for k, line in enumerate(lines))
    assert_same(read_text(text), replace(PLAN, col_names=[name, *PLAN.col_names[1:]]))
    with pytest.raises(FileFormatError, match="line 15: '-1,25' has a comma"):
        read_text(text.replace("-1.25", "-1,25"))


def test_a_value_in_the_last_columns_is_no_card_number(read_text):
    assert_same(read_text(edited("plan.mps", "make      15", f"{'make':58}15")), PLAN)


def test_files_from_highs_and_from_gpuipm_with_an_unused_column_are_silent(tmp_path):
    names = ["x", "y", "a/2", "unused"]
    problem = gpuipm.Problem(
        c=[1, 1, 1, 0],
        A=[[1, 2, 3, 0]],
        row_lower=1,
        row_upper=None,
        upper=[None, None, 1, 2],
        col_names=names,
    )
    gpuipm.write(problem, tmp_path / "ours.lp")
    gpuipm.write(problem, tmp_path / "ours.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "ours.mps"))
    highs.writeModel(str(tmp_path / "theirs.lp"))
    for name in ("ours.lp", "theirs.lp"):
        assert gpuipm.read(tmp_path / name).upper.tolist() == problem.upper.tolist()


def test_a_file_from_a_program_that_leaves_no_comment_is_silent(read_text):
    text = "min\n\nobj:\n\n+1 x0\n\ns.t.\n\nc0:\n+1 x0\n>= 1\n\nbounds\n\n0 <= x0 <= inf\n0 <= x1 <= 5\nend\n"
    assert read_text(text, "model.lp").col_names == ["x0", "x1"]
