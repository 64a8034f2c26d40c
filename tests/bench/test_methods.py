import subprocess
import sys
from pathlib import Path

import gpuipm
from tests.generated import planted_model

ROOT = Path(__file__).parents[2]


def test_rows_count_solved_models_and_name_failures(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(gpuipm.__file__).parents[1]))
    gpuipm.write(planted_model(0)[0], tmp_path / "planted.mps")

    def table(*words):
        line = [sys.executable, ROOT / "bench/methods.py", tmp_path, *words]
        return subprocess.run(line, capture_output=True, text=True, check=True).stdout

    assert "| split | 1/1 |" in table("--free-variables")
    stopped = table("--only", "long-step", "--limit", "0")
    assert "| `method=long-step` | 0/1 |" in stopped and stopped.endswith("| planted |\n")
