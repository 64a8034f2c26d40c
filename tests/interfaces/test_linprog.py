import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from scipy.optimize.tests import test_linprog as scipy_tests

import gpuipm
from tests.generated import planted_model

CHECK = {"c": [-2, -1, 3], "A_ub": [[1, 1, 0]], "b_ub": [4], "A_eq": [[0, 0, 1]], "b_eq": [2]}
BOUNDS = [(0, 3), (0, None), (0, None)]


class TestScipysOwn(scipy_tests.LinprogHiGHSTests):
    method = "highs-ipm"
    options = {}  # noqa: RUF012

    @pytest.fixture(autouse=True)
    def ours(self, monkeypatch):
        monkeypatch.setattr(scipy_tests, "linprog", gpuipm.linprog)
        monkeypatch.setattr(scipy.optimize, "linprog", gpuipm.linprog)


def inequality_form(problem):
    A, lower, upper = problem.A.tocsr(), np.isfinite(problem.row_lower), np.isfinite(problem.row_upper)
    return {
        "c": -problem.c if problem.maximize else problem.c,
        "A_ub": sp.vstack([A[upper], -A[lower]]),
        "b_ub": np.concatenate([problem.row_upper[upper], -problem.row_lower[lower]]),
        "bounds": np.column_stack([problem.lower, problem.upper]),
    }


def test_every_field_is_scipys():
    ours, theirs = (solve(**CHECK, bounds=BOUNDS) for solve in (gpuipm.linprog, scipy.optimize.linprog))
    assert isinstance(ours, scipy.optimize.OptimizeResult)
    assert set(ours) == {name for name in theirs if not name.startswith("mip_")}
    for name in ("x", "fun", "slack", "con", "status", "success"):
        assert ours[name] == pytest.approx(theirs[name])
    for name in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[name].residual == pytest.approx(theirs[name].residual)
        assert ours[name].marginals == pytest.approx(theirs[name].marginals)
    assert (ours.ineqlin.marginals[0], ours.upper.marginals[0]) == pytest.approx((-1, -1))


@pytest.mark.parametrize(("row", "side", "status"), [([1, 1], -1, 2), ([1, -1], 1, 3)])
def test_no_optimum_gives_no_point(row, side, status):
    result = gpuipm.linprog([-1, -1], [row], [side])
    assert (result.status, result.success) == (status, False)
    assert result.x is result.fun is result.slack is result.ineqlin.marginals is None


@pytest.mark.parametrize(
    ("options", "status"), [({"maxiter": 1}, 1), ({"time_limit": 0}, 1), ({"callback": lambda _: True}, 4)]
)
def test_stopping_early(options, status):
    assert gpuipm.linprog(**inequality_form(planted_model(0)[0]), options=options).status == status


def test_the_tightest_tolerance_holds():
    options = {"primal_feasibility_tolerance": 1e-7, "ipm_optimality_tolerance": 1e-3, "device": "cpu"}
    assert "verified to 1e-07" in gpuipm.linprog(**CHECK, options=options).message


def test_a_warning_points_at_the_caller():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="spam") as caught:
        gpuipm.linprog(**CHECK, options={"spam": 1})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "bounds", [(1, 2), [(1, 2)], [[1], [2]], [(1, np.nan), (1, None)], scipy.optimize.Bounds(1, [2, 3])]
)
def test_ways_to_write_bounds(bounds):
    assert gpuipm.linprog([1, 1], bounds=bounds).x == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"integrality": [0, 1, 0]}, r"integer variables: 'x\[1\]'"),
        ({"integrality": 1}, r"'x\[0\]', 'x\[1\]', 'x\[2\]'"),
        ({"method": "ekki"}, "Unknown solver 'ekki'"),
        ({"c": []}, "c is empty"),
        ({"c": [1, np.nan, 0]}, r"c\[1\] is nan"),
        ({"A_eq": [[0, np.inf, 1]]}, r"A_eq\[0, 1\] is inf"),
        ({"A_ub": [[1, 1]]}, "A_ub has 2 columns, but c has 3"),
        ({"b_ub": None}, "b_ub has 0 entries, but A_ub has 1"),
        ({"b_ub": [np.inf]}, r"b_ub\[0\] is inf"),
        ({"bounds": [(0, 1)] * 2}, r"bounds has shape \(2, 2\)"),
    ],
)
def test_errors_name_scipys_arguments(change, words):
    with pytest.raises(ValueError, match=words):
        gpuipm.linprog(**CHECK | change)


def test_crossover_nit_counts_steps():
    """SciPy's test_crossover asks only that it is not 0."""
    A_eq, b_eq, c, _, _ = scipy_tests.magic_square(4, rng=np.random.default_rng(2212392))
    assert gpuipm.linprog(c, A_eq=A_eq, b_eq=b_eq, bounds=(0, 1)).crossover_nit > 0
