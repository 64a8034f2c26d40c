import re
import runpy
import sys
from pathlib import Path

import numpy as np

from examples import portfolio

EXAMPLES = Path(portfolio.__file__).parent


def test_the_frontier_is_convex_and_warm_starts_pay():
    returns, covariance = portfolio.market()
    results = portfolio.frontier(returns, covariance)
    assert {result.status for result in results} == {"optimal"}
    variances = [result.x @ covariance @ result.x for result in results]
    assert np.all(np.diff(variances) > 0) and np.all(np.diff(variances, 2) > 0)
    assert np.mean([result.iterations for result in results[1:]]) < results[0].iterations


def test_the_frontier_is_plotted(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["portfolio.py", "--plot", str(tmp_path / "frontier.png")])
    portfolio.main()
    assert (tmp_path / "frontier.png").read_bytes().startswith(b"\x89PNG")


def test_scenarios_take_fewer_iterations_than_the_first_solve(monkeypatch, capsys):
    monkeypatch.syspath_prepend(EXAMPLES)
    runpy.run_path(str(EXAMPLES / "re_solving.py"), run_name="__main__")
    first, *later = map(int, re.findall(r"(\d+) iterations", capsys.readouterr().out))
    assert len(later) == 5 and max(later) < first
