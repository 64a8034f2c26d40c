import json
from typing import NamedTuple

import pytest

from gpuipm.cli import main

from .models import PLAN


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own that holds plan.lp."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.lp").write_text(PLAN)
    return tmp_path


@pytest.fixture
def command(capsys):
    def run(line):
        code = main(line.split())
        return Outcome(code, *capsys.readouterr())

    return run
