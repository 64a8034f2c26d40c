"""A large model is verified part by part, with the errors that one part would give."""

import numpy as np
import pytest

from gpuipm.result import Point
from gpuipm.verification import terms
from gpuipm.verification.residuals import point_errors
from gpuipm.verification.units import model_units
from tests.generated import planted_model, planted_quadratic


@pytest.mark.parametrize("problem", [planted_model(0)[0], planted_quadratic(0, diagonal=False)[0]])
@pytest.mark.parametrize("spoilt", [1.0, 1e6, np.nan])
def test_the_length_of_the_parts_changes_no_error(problem, spoilt, monkeypatch):
    random, (m, n) = np.random.default_rng(1), problem.A.shape
    point = Point(*(random.normal(size=size) for size in (n, m, n)))
    point.x[np.flatnonzero(np.isfinite(problem.upper))[-1]] = spoilt
    found = []
    for length in (n + m, 9):
        monkeypatch.setattr(terms, "PART_LENGTH", length)
        found.append(point_errors(problem, point, model_units(problem), 1e-8))
    whole, in_parts = found
    if np.isnan(spoilt):
        assert whole.error == in_parts.error == np.inf
    else:
        assert dict(in_parts.residuals) == pytest.approx(dict(whole.residuals), rel=1e-12)
        assert in_parts[1:] == pytest.approx(whole[1:], rel=1e-12)
