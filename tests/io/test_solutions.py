import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuipm
from gpuipm import Basis, FileFormatError, ModelError, OptionError, Problem, Result, Status
from gpuipm.result import Residuals
from tests.io.models import SAMPLES, edited

PROBLEM = Problem(
    c=[1, 1], A=[[1, 1]], row_lower=0, row_upper=3, col_names=["make", "=1+1"], row_names=['a,"b"\n']
)
RESULT = Result(
    status=Status.OPTIMAL,
    objective=2.5,
    x=np.array([0.1, 2.0]),
    y=np.array([-3.0]),
    z=np.array([-0.0, 1e-300]),
    primal_ray=np.array([1.0, 0.0]),
    dual_ray=np.array([-1.0]),
    basis=Basis(np.array([1, 2], np.int8), np.array([0], np.int8)),
    iterations=7,
    message="solved, to tolerance",
    residuals=Residuals(1e-12, 2e-12, np.nan, np.inf),
)
EXTENSIONS = ["json", "csv"]


def assert_holds(found, problem, result):
    for name in ("status", "objective", "iterations", "device", "message", "residuals"):
        assert repr(getattr(found, name)) == repr(getattr(result, name))
    for name in ("x", "y", "z", "primal_ray", "dual_ray"):
        first, second = getattr(found, name), getattr(result, name)
        assert first is second is None or repr(first.tolist()) == repr(second.tolist())
    assert repr(found.basis) == repr(result.basis)
    assert (found.col_names, found.row_names) == (problem.col_names, problem.row_names)
    np.testing.assert_array_equal(found.row_activity, problem.A @ result.x)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_version_1_files_stay_readable(extension):
    """The samples are frozen: they stand for the files that users have."""
    assert_holds(gpuipm.read_solution(SAMPLES / f"solution-1.{extension}"), PROBLEM, RESULT)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_what_is_written_is_version_1(tmp_path, extension):
    gpuipm.write_solution(PROBLEM, RESULT, path := tmp_path / f"a.{extension}")
    assert path.read_bytes() == (SAMPLES / f"solution-1.{extension}").read_bytes()


@pytest.mark.parametrize("extension", ["json", "CSV.gz"])
@given(
    names=st.lists(st.text() | st.text("\\x41n'\"; =,\t"), min_size=4, max_size=4),
    values=st.lists(st.floats(), min_size=3, max_size=3),
)
def test_any_names_and_values_come_back(tmp_path_factory, extension, names, values):
    problem = replace(PROBLEM, col_names=names[:2], row_names=names[2:3])
    result = Result(
        status=Status.INACCURATE, x=np.array(values[:2]), y=np.array(values[2:]), z=RESULT.z, message=names[3]
    )
    gpuipm.write_solution(problem, result, path := tmp_path_factory.getbasetemp() / f"any.{extension}")
    assert_holds(gpuipm.read_solution(path), problem, result)


@pytest.mark.parametrize(
    "name", ["=1+1", "+a", "-a", "@a", "\t=1", " =1", "007", "1E5", "MAR1", "true", "a;=1", "\x1b[2J"]
)
def test_names_stay_text(tmp_path, name):
    for extension in EXTENSIONS:
        gpuipm.write_solution(replace(PROBLEM, row_names=[name]), RESULT, tmp_path / f"a.{extension}")
    assert json.loads((tmp_path / "a.json").read_text())["rows"][0]["name"] == name
    cell = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))[-2][1]
    assert cell.isprintable() and (cell.startswith("'") or cell == r"a\x3b=1")


def test_arrays_on_a_gpu_are_fetched(tmp_path):
    class OnGpu:
        __cuda_array_interface__ = None

        def get(self):
            return RESULT.x

    gpuipm.write_solution(PROBLEM, replace(RESULT, x=OnGpu()), tmp_path / "a.json")
    assert_holds(gpuipm.read_solution(tmp_path / "a.json"), PROBLEM, RESULT)


@pytest.mark.parametrize("delimiter", ";\t")
def test_csv_saved_again_by_a_spreadsheet(tmp_path, delimiter):
    with open(tmp_path / "a.csv", "w", encoding="utf-16", newline="") as file:
        table = csv.reader((SAMPLES / "solution-1.csv").read_text().splitlines())
        csv.writer(file, delimiter=delimiter).writerows([["Title"], [], *map(reversed, table), [""] * 6])
    assert_holds(gpuipm.read_solution(tmp_path / "a.csv"), PROBLEM, RESULT)


@pytest.mark.parametrize(
    ("extension", "old", "new", "message"),
    [
        ("json", '"version": 1', '"version": 2', "version 2;"),
        ("json", "gpuipm-solution", "other", "not a solution file"),
        ("json", "optimal", "great", "'great' is not one of optimal"),
        ("json", "0.1", "true", "in columns[0]: 'True' is not a number"),
        ("json", '"value": 2.0, ', "", "in columns[1]: this column has no value"),
        ("json", '"iterations"', '"objective"', "'objective' is repeated"),
        ("json", "  ]\n}", "", "line 20: not valid JSON, or cut off"),
        ("csv", "version,1", "version,2", "line 3: the file has version 2;"),
        ("csv", "0.1", '"0,1"', "line 13: '0,1' has a comma"),
        ("csv", "0.1", "0,1", "line 13: the line has more cells"),
        ("csv", "2.5", "2,5", "line 5: the line has more cells"),
        ("csv", "upper", "", "line 14: this column has no basis"),
        ("csv", "end,,,,,\n", "", "line 15: the file ends without"),
    ],
)
def test_faults_are_named_with_their_place(tmp_path, extension, old, new, message):
    (tmp_path / "a").write_text(edited(f"solution-1.{extension}", old, new))
    with pytest.raises(FileFormatError, match=re.escape(message)):
        gpuipm.read_solution(tmp_path / "a")


def test_a_result_of_another_problem_or_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(ModelError, match=r"result\.y has the shape \(2,\), but the problem has 1 rows"):
        gpuipm.write_solution(PROBLEM, replace(RESULT, y=np.zeros(2)), tmp_path / "a.csv")
    with pytest.raises(ModelError, match="not Result and Problem"):
        gpuipm.write_solution(RESULT, PROBLEM, tmp_path / "a.csv")
    with pytest.raises(OptionError, match="json or csv"):
        gpuipm.write_solution(PROBLEM, RESULT, tmp_path / "a.sol")
