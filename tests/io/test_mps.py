import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuipm
from gpuipm import FileFormatError, GpuipmWarning
from gpuipm._native.mps import tokenise
from tests.io.models import PLAN, SAMPLES, assert_same, assert_same_numbers, edited

INF = np.inf
TEXT = (SAMPLES / "plan.mps").read_text()


def one_by_one(row="L", rest=""):
    return f"ROWS\n N obj\n {row} r\nCOLUMNS\n x r 1\n{rest}\nENDATA"


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        re.sub(" +", " ", TEXT),
        re.sub(" +", "\t", TEXT),
        re.sub("(?m)^ +", "", TEXT),
        re.sub("(?m)^(?!\\*)", "  ", TEXT),
        re.sub(r"\b[A-Z]+\b", lambda word: word[0].lower(), TEXT),
        re.sub(" (RHS|RNG|BND) ", "     ", TEXT),
        TEXT.replace("\n", "\n\n  \n"),
        TEXT.replace("\n", " $ a note\n"),
        TEXT.replace("\n", "  * 2 notes\n"),
        TEXT.replace("\n", " #note\n"),
        TEXT.replace("\n", "\n   * a note\n"),
        TEXT.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        TEXT.replace("NAME          PLAN\n", ""),
        TEXT.replace("3.5 ", "35D-1").replace("-1.25", "-.125e+1").replace(" 15", " +15."),
        TEXT.replace("profit", "*OBJ*").replace("    RHS ", "    *RHS* ").replace("BND", "$BND"),
        TEXT.replace("ENDATA", "SOS\nENDATA"),
    ],
)
def test_spellings_of_one_model(read_text, text):
    assert_same(read_text(text), PLAN)


@pytest.mark.parametrize("name", ["RHS", "ENDATA", "NAME", "7", "inf", "$x", "*x", "MARKER"])
@pytest.mark.parametrize("owner", ["store", "trade", "blend"])
def test_names_that_look_like_something_else(read_text, name, owner):
    assert_same_numbers(read_text(TEXT.replace(owner, name)), PLAN)


def test_fixed_format_with_blanks_in_names_markers_and_objname():
    with pytest.warns(GpuipmWarning, match="2 integer columns relaxed"):
        problem = gpuipm.read(SAMPLES / "mixed.mps")
    assert (problem.col_names, problem.row_names) == (["x 1", "x 2"], ["row one"])
    assert problem.c.tolist() == [1, 2] and problem.upper.tolist() == [1, 1]
    assert problem.A.toarray().tolist() == [[1, 1]] and problem.row_lower.tolist() == [1]
    assert problem.Q.toarray().tolist() == [[2, -1], [-1, 0]]


def test_an_integer_column_with_no_bounds_is_binary(read_text):
    cards = " 'MARKER' 'INTORG'\n y r 1\n z r 1\n M 'MARKER' 'INTEND'\n w r 1\nBOUNDS\n LO z 2"
    with pytest.warns(GpuipmWarning, match="2 integer columns relaxed"):
        assert read_text(one_by_one(rest=cards)).upper.tolist() == [INF, 1, INF, INF]


def test_a_fault_in_fixed_format_is_reported_on_its_own_line(read_text):
    with pytest.raises(FileFormatError, match="line 17: the column 'x 3' is not in COLUMNS"):
        read_text(edited("mixed.mps", "BND       x 2", "BND       x 3"))


@pytest.mark.parametrize(
    ("row", "width", "bounds"),
    [
        ("L", 2, (3, 5)),
        ("L", -2, (3, 5)),
        ("G", -2, (5, 7)),
        ("E", 2, (5, 7)),
        ("E", -2, (3, 5)),
        ("G", 1e20, (5, INF)),
    ],
)
def test_ranges(read_text, row, width, bounds):
    problem = read_text(one_by_one(row, f"RHS\n r 5\nRANGES\n r {width}"))
    assert (*problem.row_lower, *problem.row_upper) == bounds


@pytest.mark.parametrize(
    ("cards", "bounds"),
    [
        ("UP b x 1e20", (0, INF)),
        ("UP b x 9e19", (0, 9e19)),
        ("LO x -Infinity", (-INF, INF)),
        ("MI b x 0", (-INF, INF)),
        ("PL x", (0, INF)),
        ("UP b x 0", (0, 0)),
        ("UP b x -1\n LO b x 0", (0, -1)),
        ("UP b x 3\n UP b x 3", (0, 3)),
    ],
)
def test_bounds(read_text, cards, bounds):
    problem = read_text(one_by_one(rest=f"BOUNDS\n {cards}"))
    assert (*problem.lower, *problem.upper) == bounds


@pytest.mark.parametrize(
    ("cards", "bounds", "warning"),
    [
        ("UP b x -1", (-INF, -1), "line 7: the column 'x' has a negative upper bound"),
        ("BV x 1", (0, 1), "1 integer column relaxed"),
        ("LI b x 2", (2, INF), "1 integer column relaxed"),
        ("FR b x\n UP b x 2", (-INF, 2), "line 8: this bound of column 'x' replaces"),
        ("UP b x 1\n UP c x 2", (0, 1), "line 8: BOUNDS has a second set, 'c'; only the first"),
        ("LO b x 1\n UP c x 2", (1, 2), "do not overlap"),
    ],
)
def test_bounds_with_a_warning(read_text, cards, bounds, warning):
    with pytest.warns(GpuipmWarning, match=warning) as caught:
        problem = read_text(one_by_one(rest=f"BOUNDS\n {cards}"))
    assert (*problem.lower, *problem.upper) == bounds
    assert "tests" in caught[0].filename


@pytest.mark.parametrize(
    "section", ["QUADOBJ\n x x 2\n y x 3", "QSECTION obj\n x x 2 y 3", "QMATRIX\n x x 2\n x y 3\n y x 3"]
)
def test_quadratic_objective(read_text, section):
    assert read_text(one_by_one(rest=f" y r 1\n{section}")).Q.toarray().tolist() == [[2, 3], [3, 0]]


@pytest.mark.parametrize(
    ("section", "entry", "warning"),
    [("QUADOBJ\n x y 3\n y x 3", 6, "line 9: .* repeated"), ("QMATRIX\n x y 3", 1.5, "line 8: .* no mirror")],
)
def test_doubtful_quadratic_entries(read_text, section, entry, warning):
    with pytest.warns(GpuipmWarning, match=warning):
        assert read_text(one_by_one(rest=f" y r 1\n{section}")).Q.toarray().tolist() == [
            [0, entry],
            [entry, 0],
        ]


def test_a_column_that_comes_back_is_one_column(read_text):
    with pytest.warns(GpuipmWarning, match="line 7: the column 'x' comes back"):
        assert read_text(one_by_one(rest=" y r 2\n x obj 3")).c.tolist() == [3, 0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    MAX", "    UP", "line 4: OBJSENSE is 'UP'"),
        ("ROWS", "OBJNAME labour\nROWS", "line 5: OBJNAME is 'labour', which is not an N row"),
        (" L  labour", " X  labour", "line 7: the row type 'X'"),
        (" G  demand", " G  labour", "line 8: the row 'labour' is repeated"),
        ("3.5", "3,5", "line 13: '3,5' has a comma"),
        ("3.5", "nan", "line 13: 'nan' is not a number"),
        ("3.5", "1e999", "line 13: the coefficient '1e999' is infinite"),
        ("3.5", "\x1b[2J", r"line 13: '\x1b[2J' is not a number"),
        ("spare     9", "labour    2", "line 14: the entry of column 'make' in row 'labour' is repeated"),
        ("spare     9", "spire     9", "line 14: the row 'spire' is not in ROWS"),
        ("spare     9", "spare", "line 14: expected a column"),
        ("RHS\n", "    M 'MARKER' 'SOSORG'\nRHS\n", "line 20: SOS constraints"),
        ("-10", "inf", "line 21: the objective's constant is infinite"),
        ("demand    5", "labour    5", "line 22: the RHS entry of row 'labour' is repeated"),
        ("demand    5", "demand 1e30", "line 22: no value meets the bound '1e30'"),
        ("labour    40", "labour    1e30", "line 24: a row with an infinite right-hand side"),
        ("RANGES", "RANGS", "line 23: 'RANGS' is not the name of an MPS section"),
        ("make      15", "mike      15", "line 26: the column 'mike' is not in COLUMNS"),
        ("make      15", "make", "line 26: expected a type of bound"),
        (" UP BND       make", " SC BND       make", "line 26: semi-continuous"),
        (" LO BND       buy", " UP BND       make", "line 27: the UP bound of column 'make' is repeated"),
        ("rent      4", "rent      -1e20", "line 31: no value meets"),
        ("ENDATA", "SOS\n S1 s\nENDATA", "line 32: SOS constraints"),
        ("ENDATA", "INDICATORS\n IF labour make 1\nENDATA", "line 32: indicator constraints"),
        ("ENDATA", "QCMATRIX labour\n make make 1\nENDATA", "line 32: quadratic constraints"),
        ("ENDATA", "QSECTION labour\n make make 1\nENDATA", "line 32: quadratic constraints"),
        ("ENDATA", "CSECTION k 0.0 QUAD\n make\nENDATA", "line 32: conic constraints"),
    ],
)
def test_faults_are_named_with_their_line(read_text, old, new, message):
    with pytest.raises(FileFormatError, match=re.escape(f"model.mps, {message}")):
        read_text(edited("plan.mps", old, new))


def test_a_file_cut_off_anywhere_says_so(read_text):
    for end in range(1, len(TEXT) - 1, 7):
        with pytest.raises(FileFormatError, match=r"line \d+: .*cut off"):
            read_text(TEXT[:end])


def value_of(word):
    *_, values = tokenise(np.frombuffer(word.encode(), np.uint8), "", (), lambda: None)
    return values[0]


@given(
    st.integers(-(10**25), 10**25), st.integers(0, 10**25), st.sampled_from("eEdD"), st.integers(-400, 400)
)
def test_numbers_are_rounded_as_python_rounds_them(whole, fraction, letter, exponent):
    expected = float(f"{whole}.{fraction}e{exponent}")
    assert value_of(f"{whole}.{fraction}{letter}{exponent}").hex() == expected.hex()


@pytest.mark.parametrize(
    "text", ["+-1", "--1", "-", ".", "1e", "1d", "1e5d2", "0x10", "1_0", "infd", "1.2.3"]
)
def test_words_that_are_not_numbers(text):
    assert np.isnan(value_of(text))
