import numpy as np
import pytest

import gpuipm
from examples import cutting_stock
from tests.oracle import oracle


def every_pattern(widths, room):
    if not len(widths):
        return [[]]
    counts = range(room // widths[0] + 1)
    return [[k, *rest] for k in counts for rest in every_pattern(widths[1:], room - k * widths[0])]


def test_a_few_patterns_reach_the_optimum_over_all_of_them(capsys):
    A = np.array(every_pattern(cutting_stock.WIDTHS, cutting_stock.ROLL)).T
    optimum = oracle(gpuipm.Problem(c=1, A=A, row_lower=cutting_stock.ORDERS, row_upper=None))[1]
    patterns, result = cutting_stock.generate_patterns()
    assert result.objective == pytest.approx(optimum) and patterns.shape[1] < A.shape[1] / 20
    cutting_stock.main()
    assert f"None takes fewer than {np.ceil(optimum):.0f}." in capsys.readouterr().out
