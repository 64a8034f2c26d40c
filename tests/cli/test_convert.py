import pytest

import gpuipm


@pytest.mark.parametrize("words", ["copy.mps", "copy.LP.xz", "copy.txt --to fixed-mps"])
def test_the_copy_is_the_same_model(command, words):
    assert command(f"convert plan.lp {words}") == (0, "", "")
    copy = gpuipm.read(words.split()[0])
    assert copy.maximize and copy.col_names == ["doors", "windows"]
    assert (copy.A.toarray().tolist(), copy.row_upper.tolist()) == ([[0, 2], [3, 2]], [12, 18])


def test_standard_output(command):
    assert command("convert plan.lp -").out.endswith("ENDATA\n")


def test_a_failure_leaves_the_old_file(command, folder):
    (folder / "empty.lp").touch()
    (folder / "old.mps").write_text("kept")
    assert command("convert empty.lp old.mps").code == 1
    assert (folder / "old.mps").read_text() == "kept"


def test_an_unknown_extension_is_refused(command, folder):
    outcome = command("convert plan.lp plan.xyz")
    assert outcome.code == 2 and "set --to" in outcome.err and not (folder / "plan.xyz").exists()
