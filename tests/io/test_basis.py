from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import gpuipm
from tests.crossover.models import degenerate
from tests.io.basis_of_plan import PLAN, SAMPLES

TEXT = (SAMPLES / "plan.bas").read_text()
STATES = [2, 0, 1, 1, 0], [1, 1, 0, 2]


def states(basis):
    return basis.columns.tolist(), basis.rows.tolist()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.bas"


def test_the_written_text(path):
    gpuipm.write_basis(PLAN, gpuipm.Basis(*map(np.array, STATES)), path)
    assert (
        path.read_text()
        == "NAME          BASIS\n XL store     balance\n XU trade     blend\n UL make\nENDATA\n"
    )


def test_round_trips_with_every_state(tmp_path):
    for seed in range(10):
        problem = degenerate(seed)
        basis = gpuipm.solve(problem, crossover=True).basis
        gpuipm.write_basis(problem, basis, tmp_path / "model.bas.gz")
        read = gpuipm.read_basis(problem, tmp_path / "model.bas.gz")
        assert np.array_equal(read.rows, basis.rows) and read.rows.dtype == np.int8
        fixed = problem.lower == problem.upper
        assert np.array_equal(read.columns[~fixed], basis.columns[~fixed])


@pytest.mark.parametrize(
    "names",
    [
        ["a b", "a", "b c", "a blend", "*"],
        ["x"] * 5,
        ["a rather long name", "é", "NAME", "ENDATA", "tab\there"],
    ],
)
def test_awkward_names(path, names):
    problem = replace(PLAN, col_names=names)
    with nullcontext() if "a b" in names else pytest.warns(gpuipm.GpuipmWarning, match="names changed"):
        gpuipm.write_basis(problem, gpuipm.Basis(*map(np.array, STATES)), path)
    assert states(gpuipm.read_basis(problem, path)) == STATES


def test_other_writers_habits(path):
    records = ["xl\tstore\tdemand 1.0", "", " XU trade blend", " UL make _dummy_ 15", " UL buy"]
    text = "\r\n".join(["* note", "NAME", *records, "ENDATA"])
    path.write_bytes(text.encode("utf-16"))
    assert states(gpuipm.read_basis(PLAN, path)) == ([2, 0, 1, 1, 0], [1, 0, 1, 2])


def test_records_after_the_end_are_ignored_with_a_warning(path):
    path.write_text(f"{TEXT}* a comment\n LL make\n")
    with pytest.warns(gpuipm.GpuipmWarning, match="line 7: the text after ENDATA is ignored"):
        assert gpuipm.read_basis(PLAN, path).columns.tolist() == [2, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("store", "stove", "line 2: the model has no column 'stove'"),
        ("blend", "profit", "line 3: the model has no row 'profit'"),
        ("blend", "", "line 3: the record lacks its row name"),
        ("make", "trade", "line 4: column 'trade' was listed already, on line 3"),
        ("UL", "UP", "line 4: 'UP' is not a basis record"),
        ("ENDATA", "", "without ENDATA"),
    ],
)
def test_malformed_files(path, old, new, cause):
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(gpuipm.FileFormatError, match=cause):
        gpuipm.read_basis(PLAN, path)


@pytest.mark.parametrize(
    ("basis", "cause"),
    [
        (None, "crossover=True"),
        (gpuipm.Basis([0], STATES[1]), "the model has 5 columns"),
        (gpuipm.Basis(STATES[0], [1, 1, 0, 7]), r"rows\[3\] is 7"),
        (gpuipm.Basis(STATES[0], [1, 1, 1, 1]), "6 basic"),
    ],
)
def test_a_wrong_basis_leaves_the_file_alone(path, basis, cause):
    path.write_text("kept")
    with pytest.raises(gpuipm.ModelError, match=cause):
        gpuipm.write_basis(PLAN, basis, path)
    assert path.read_text() == "kept"
