import re

import numpy as np
import pytest

import gpuipm
from gpuipm import FileFormatError, GpuipmWarning
from tests.io.models import PLAN, SAMPLES, assert_same, assert_same_numbers, edited

INF = np.inf
TEXT = (SAMPLES / "plan.lp").read_text()


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.lower().rstrip(),
        TEXT.replace(" ", "\t"),
        TEXT.replace("\n", " \\ a note: x <= 1\n\n"),
        TEXT.replace("\n ", "\n"),
        re.sub(r" *([-+<>=:]+) *", r"\1", TEXT).replace(".5 ", ".5"),
        re.sub(r" ([-+<>])", r"\n\1", TEXT),
        TEXT.replace("<=", "=<").replace(">=", ">"),
        TEXT.replace("Subject To", "s.t.").replace("Maximize\n", "MAX"),
        TEXT.replace("Subject To", "Subject  to:")
        .replace("Maximize", "Maximize:")
        .replace("Bounds", "Bounds:"),
        TEXT.replace("2 make", "2 * make").replace("+ buy", "- - buy"),
        TEXT.replace("make + buy >= 5", "1 + make + buy - 3 >= 3"),
        TEXT.replace("10 <= 2 make - rent <= 40", "40 >= 2 make - rent >= 10"),
        TEXT.replace("make <= 15", "15 >= make")
        .replace("-inf", "-1e30")
        .replace("buy >= 1", "1 <= buy <= +Infinity"),
    ],
)
def test_spellings_of_one_model(read_text, text):
    assert_same(read_text(text, "model.lp"), PLAN)


@pytest.mark.parametrize(
    "name", ["gen", "end", "bounds", "st", "max", "free", "inflow", "e1", "x[a,-1]", "größe"]
)
@pytest.mark.parametrize("owner", ["make", "trade", "demand"])
def test_names_that_look_like_something_else(read_text, name, owner):
    problem = read_text(TEXT.replace(owner, name), "model.lp")
    assert_same_numbers(problem, PLAN)
    assert name in problem.col_names + problem.row_names


def test_a_keyword_that_a_line_break_leaves_alone_is_still_a_column(read_text):
    problem = read_text("min 3\ngen\n+ 2\nend\n+ x\nst\n-x >= 1\nend", "model.lp")
    assert (problem.col_names, problem.c.tolist()) == (["gen", "end", "x"], [3, 2, 1])


def test_quadratic_objective_integers_and_unnamed_rows():
    with pytest.warns(GpuipmWarning, match="2 integer columns relaxed"):
        problem = gpuipm.read(SAMPLES / "mixed.lp")
    assert (problem.col_names, problem.row_names) == (["x[1,2]", "y"], ["R0"])
    assert problem.upper.tolist() == [1, INF] and problem.Q.toarray().tolist() == [[2, -1], [-1, 0]]


def test_a_right_hand_side_is_not_the_next_rows_coefficient(read_text):
    problem = read_text("min\nst\nx >= 2\ny <= 3\n-x = 4\nend", "model.lp")
    assert problem.A.toarray().tolist() == [[1, 0], [0, 1], [-1, 0]]


def test_a_sign_before_the_bracket_and_terms_after_it(read_text):
    problem = read_text("max - [ x^2 + 4 x*y ]/2 + 3 y - 1\nend", "model.lp")
    assert (problem.Q.toarray().tolist(), problem.c.tolist(), problem.offset) == (
        [[-1, -2], [-2, 0]],
        [0, 3],
        -1,
    )


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("2 make -", "make + make -", "line 5: the column 'make' is repeated"),
        ("3.5 make", "3 make + 0.5 make", "line 3: the column 'make' is repeated"),
        (" demand:", " labour:", "line 6: the row name 'labour' is repeated"),
        (" make <= 15", " make <= 3\n make <= 15", "line 11: this bound of 'make' replaces"),
        ("End", "End\nmore", "line 16: the text after End"),
    ],
)
def test_warnings(read_text, old, new, warning):
    with pytest.warns(GpuipmWarning, match=warning):
        assert_same_numbers(read_text(edited("plan.lp", old, new), "model.lp"), PLAN)


def test_a_negative_upper_bound_leaves_the_lower_one(read_text):
    with pytest.warns(GpuipmWarning, match="line 10: .* stays 0"):
        assert read_text(edited("plan.lp", "<= 15", "<= -1"), "model.lp").lower[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Maximize", "Maxmize", "line 2: expected Minimize or Maximize, but found 'Maxmize'"),
        ("3.5", "3,5", "line 3: '3,5' has a comma"),
        ("3.5", "inf", "line 3: the coefficient 'inf' is infinite"),
        ("+ 10", "+ [ make ^ 2 ]", "line 3: the quadratic part of the objective must end in ] / 2"),
        ("+ 10", "+ [ make ^ 3 ] / 2", "line 3: the only power"),
        ("+ 10", "+ 1e308 + 1e308", "line 3: repeated terms add up"),
        ("- 1.25 buy", "+ 1.25 \u2212buy", "line 3: '\u2212buy' begins with a typographic sign"),
        ("Subject To", "Subjct To", "line 4: expected +, - or a section"),
        (">= 5", ">= 5,5", "line 6: '5,5' has a comma"),
        (">= 5", ">= 5 + rent\n - store <= 2", "line 6: expected a new line"),
        (">= 5", ">= rent", "line 6: expected a number as the right-hand side, but found 'rent'"),
        (">= 5", ">= 1e20", "line 6: no value meets"),
        (">= 5", "", "line 7: expected +, - or a comparison such as <=, but found 'balance'"),
        (
            "make + buy",
            "make + 2 1st",
            "line 6: expected +, - or a comparison such as <=, but found '1'; a name",
        ),
        ("make + buy", "make buy", "line 6: expected +, - or a comparison such as <=, but found 'buy'"),
        ("make + buy", "make + buy +", "line 6: expected +, - or a comparison"),
        ("make + buy", "make + [ buy ^ 2 ]", "line 6: quadratic constraints"),
        ("make + buy", "rent = 1 -> make", "line 6: indicator constraints"),
        ("<= 15", "<= 1,5", "line 10: '1,5' has a comma"),
        ("make <= 15", "2 make <= 15", "line 10: expected a bound"),
        ("store <= 8", "store >= 8", "line 12: both comparisons"),
        ("trade free", "trade fre", "line 13: expected a bound"),
        ("End", "Semi-Continuous\n make\nEnd", "line 15: semi-continuous"),
        ("End", "SOS\n s: S1:: make:1 buy:2\nEnd", "line 15: SOS constraints"),
        ("End", "Generals\n 3\nEnd", "line 16: expected the name of a column"),
    ],
)
def test_faults_are_named_with_their_line(read_text, old, new, message):
    with pytest.raises(FileFormatError, match=re.escape(f"model.lp, {message}")):
        read_text(edited("plan.lp", old, new), "model.lp")


def test_a_code_page_is_never_guessed_where_it_would_change_the_model(read_text):
    japanese = TEXT.replace("trade", "表").encode("cp932")
    for data in (japanese, TEXT.replace("3.5 ", "3.5\xa0").encode("cp1252")):
        with pytest.raises(FileFormatError, match=r"line 3: .*set encoding"):
            read_text(data, "model.lp")
    assert_same_numbers(read_text(japanese, "model.lp", encoding="cp932"), PLAN)


def test_a_file_cut_off_anywhere_says_so(read_text):
    for end in range(TEXT.index("profit"), len(TEXT) - 1, 5):
        with pytest.raises(FileFormatError, match=r"line \d+: .*cut off"):
            read_text(TEXT[:end], "model.lp")
