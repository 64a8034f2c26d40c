import numpy as np
import pytest

from examples import paths


def test_the_simplex_method_walks_the_corners():
    assert paths.path_of("simplex") == pytest.approx(np.array(paths.CORNERS[:6]))


def test_every_path_ends_at_the_optimum_and_is_drawn(tmp_path, capsys):
    paths.main(tmp_path / "paths.png")
    assert capsys.readouterr().out.count("to [9.5 7.5]") == len(paths.METHODS)
    assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")
