import warnings

import pytest

import gpuipm


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


@pytest.fixture
def read_text(tmp_path):
    def read(text, name="model.mps", **options):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return gpuipm.read(tmp_path / name, **options)

    return read
