import os
import warnings
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import gpuipm
from gpuipm import FileFormatError, GpuipmWarning, OptionError, Problem
from gpuipm.io.saving import save
from tests.io.models import PLAN, assert_same, assert_same_numbers, read_with_highs
from tests.oracle import oracle

FORMATS = ["mps", "fixed-mps", "lp"]
EDGES = st.sampled_from([0.0, -0.0, 1.0, -1.0, 0.1, 1 / 3, 5e-324, 9.9e19, -9.9e19])
COEFFICIENTS = EDGES | st.floats(allow_nan=False, allow_infinity=False)
BOUNDS = EDGES | st.floats(-9e19, 9e19)
KEYWORDS = "OBJ obj RHS BND 'MARKER' MARKER INTORG ENDATA end st free inf Rg~0 R1 C0 1"
NAMES = st.text(max_size=10) | st.text("ab1 $*'.", max_size=8) | st.sampled_from(KEYWORDS.split())


@st.composite
def problems(draw):
    m, n = draw(st.integers(0, 3)), draw(st.integers(0, 3))

    def some(elements, count):
        return draw(st.lists(elements, min_size=count, max_size=count))

    rows = [sorted(some(BOUNDS, 2)) for _ in range(m)]
    rows = [
        draw(st.sampled_from([(lo, up), (lo, lo), (lo, np.inf), (-np.inf, up), (None, None)]))
        for lo, up in rows
    ]
    Q = np.triu(np.reshape(some(EDGES, n * n), (n, n)))
    return Problem(
        c=some(COEFFICIENTS, n),
        A=np.reshape(some(st.just(0.0) | COEFFICIENTS, m * n), (m, n)),
        row_lower=[lo for lo, _ in rows],
        row_upper=[up for _, up in rows],
        lower=some(st.none() | BOUNDS, n),
        upper=some(st.none() | BOUNDS, n),
        offset=draw(COEFFICIENTS),
        maximize=draw(st.booleans()),
        Q=Q + np.triu(Q, 1).T if draw(st.booleans()) else None,
        row_names=some(NAMES, m),
        col_names=some(NAMES, n),
    )


def round_trip(problem, path, format):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GpuipmWarning)
        gpuipm.write(problem, path, format=format)
        return gpuipm.read(path), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("format", FORMATS)
@given(problem=problems())
def test_any_model_comes_back_bit_for_bit(tmp_path_factory, format, problem):
    found, warned = round_trip(problem, tmp_path_factory.getbasetemp() / "any", format)
    assert_same_numbers(found, problem)
    assert (found.row_names != problem.row_names) == ("row name" in warned)
    assert (found.col_names != problem.col_names) == ("column name" in warned)


@pytest.mark.parametrize("format", FORMATS)
def test_ranged_rows_of_all_magnitudes_come_back(tmp_path, format):
    rng = np.random.default_rng(0)
    ends = np.sort(
        rng.uniform(-1, 1, (2, 2000)) * 10.0 ** rng.choice([-300, -8, 0, 0, 0, 3, 20], (2, 2000)), axis=0
    )
    problem = Problem(c=[1], A=np.ones((2000, 1)), row_lower=ends[0], row_upper=ends[1])
    assert_same_numbers(round_trip(problem, tmp_path / "ranges", format)[0], problem)


@pytest.mark.parametrize("name", ["a.mps", "a.QPS", "a.lp", "a.LP.GZ", "a.mps.bz2", "a.Mps.xz"])
def test_the_extension_chooses_format_and_compression(tmp_path, name):
    gpuipm.write(PLAN, tmp_path / name)
    assert_same(gpuipm.read(tmp_path / name), PLAN)
    openings = {
        "mps": b"NAME",
        "qps": b"NAME",
        "lp": b"\\",
        "gz": b"\x1f\x8b",
        "bz2": b"BZh",
        "xz": b"\xfd7z",
    }
    assert (tmp_path / name).read_bytes().startswith(openings[name.lower().rpartition(".")[2]])


@pytest.mark.parametrize(("name", "format"), [("a.mps", "mps"), ("a.mps", "fixed-mps"), ("a.lp", "lp")])
def test_another_reader_finds_the_same_optimum(tmp_path, name, format):
    gpuipm.write(PLAN, tmp_path / name, format=format)
    assert oracle(read_with_highs(tmp_path / name)) == oracle(PLAN)


@pytest.mark.parametrize("name", ["a.mps", "a.lp"])
def test_another_reader_finds_free_rows_empty_rows_and_q(tmp_path, name):
    A, Q = [[1, 0], [0, 0]], [[2, 1], [1, 4]]
    problem = Problem(c=[0, 0], A=A, row_lower=[None, -1], row_upper=None, lower=[None, 0], Q=Q, offset=-2)
    gpuipm.write(problem, tmp_path / name)
    assert_same_numbers(read_with_highs(tmp_path / name), problem, zero_signs=False)


def test_fixed_format_keeps_to_its_columns_or_warns(tmp_path):
    problem = replace(PLAN, c=[0.12345678901, -1.234567e-7, 123456789e9, 1, 0], col_names=["a b", *"cdef"])
    gpuipm.write(problem, tmp_path / "a.mps", format="fixed-mps")
    assert "    a b       OBJ       .12345678901" in (lines := (tmp_path / "a.mps").read_text().splitlines())
    assert max(map(len, lines)) == 36
    with pytest.warns(GpuipmWarning, match="run past the 12 characters"):
        gpuipm.write(replace(PLAN, offset=1 / 3), tmp_path / "a.mps", format="fixed-mps")


def test_a_name_that_fits_is_not_given_to_another(tmp_path):
    problem = replace(PLAN, col_names=["a b", "a_b", "a_b", "", "C2"])
    with pytest.warns(GpuipmWarning, match="3 column names changed.*'a b' is now 'C0'"):
        gpuipm.write(problem, tmp_path / "a.mps")
    assert gpuipm.read(tmp_path / "a.mps").col_names == ["C0", "a_b", "C2_1", "C3", "C2"]


def test_crossed_rows_need_the_lp_format(tmp_path):
    problem = replace(PLAN, row_lower=[50, 5, 0, 0.5])
    with pytest.raises(FileFormatError, match="MPS cannot hold row 'labour'"):
        gpuipm.write(problem, tmp_path / "a.mps")
    assert os.listdir(tmp_path) == []
    assert_same(round_trip(problem, tmp_path / "a.lp", "lp")[0], problem)


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(OptionError, match=r"end it in \.mps or \.lp"):
        gpuipm.write(PLAN, tmp_path / "a.txt")
    with pytest.raises(OptionError, match="format is 'xml'"):
        gpuipm.write(PLAN, tmp_path / "a.mps", format="xml")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def lines():
        yield from ["new"] * 20_000
        raise KeyboardInterrupt

    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path / "a", lines())
    assert os.listdir(tmp_path) == ["a"] and (tmp_path / "a").read_text() == "old"


def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    (tmp_path / "a").touch(0o600)
    (tmp_path / "link").symlink_to("a")
    save(tmp_path / "link", ["new"])
    assert (tmp_path / "a").read_text() == "new\n" and (tmp_path / "a").stat().st_mode & 0o777 == 0o600


def test_a_missing_folder_is_reported_with_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"a\.mps"):
        gpuipm.write(PLAN, tmp_path / "none" / "a.mps")


def test_standard_output(capsysbinary, read_text):
    gpuipm.write(PLAN, "-")
    assert_same(read_text(capsysbinary.readouterr().out), PLAN)


@pytest.mark.parametrize("format", FORMATS)
def test_changed_fields_are_written_as_a_solve_takes_them(tmp_path, format):
    problem = Problem(c=[1, 2], A=np.eye(2), row_lower=1, row_upper=9)
    problem.A, problem.upper, problem.row_upper = sp.csr_array([[1, 2], [3, 4]]), 5, None
    gpuipm.write(problem, tmp_path / "model", format=format)
    written = gpuipm.read(tmp_path / "model")
    assert written.A.toarray().tolist() == [[1, 2], [3, 4]]
    assert (written.upper.tolist(), written.row_upper.tolist()) == ([5, 5], [np.inf, np.inf])


def test_a_field_that_was_made_wrong_is_refused(tmp_path):
    problem = Problem(c=[1, 2], A=np.eye(2), row_lower=1, row_upper=9)
    problem.c[1] = np.nan
    with pytest.raises(gpuipm.ModelError, match=r"c\[1\] is nan"):
        gpuipm.write(problem, tmp_path / "model.mps")
    assert not list(tmp_path.iterdir())
