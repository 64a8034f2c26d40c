import numpy as np
import pytest
import scipy.sparse as sp

from gpuipm.devices.prices import NOMINAL
from gpuipm.newton.direct import formulation, planning
from gpuipm.options import Options
from gpuipm.support.clock import Clock
from tests.newton.ordering.graphs import mesh


def incidence(graph):
    """Return a column for each edge, so that the normal matrix has the graph's pattern."""
    ends = np.array(sp.triu(graph).nonzero(), dtype=np.int32)
    starts = np.arange(0, ends.size + 1, 2, dtype=np.int32)
    return sp.csc_array((np.ones(ends.size), ends.T.ravel(), starts))


def plan(A, threads=1, **options):
    return planning.plan_factorisation(A, Options(threads=threads, **options), NOMINAL, Clock())


@pytest.mark.parametrize("large", [planning.LARGE_PATTERN, 1])
def test_a_cube_is_dissected_in_the_same_way_on_any_number_of_threads(large, monkeypatch):
    monkeypatch.setattr(planning, "LARGE_PATTERN", large)
    A = incidence(mesh(24, 24, 24))
    alone, together = plan(A), plan(A, threads=3)
    assert (alone.name, alone.ordering.name) == ("cholesky", "nested-dissection")
    assert np.array_equal(alone.ordering.order, together.ordering.order)


def test_a_long_thin_graph_gets_a_greedy_ordering_even_if_it_is_dissected_first(monkeypatch):
    monkeypatch.setattr(planning, "LARGE_PATTERN", 1)
    assert plan(incidence(mesh(10, 10, 400))).ordering.name == "approximate-min-fill"


@pytest.mark.parametrize(
    ("sides", "name"), [((24, 24, 24), "nested-dissection"), ((10, 10, 400), "approximate-min-fill")]
)
def test_dissection_takes_over_from_a_slow_greedy_ordering_unless_the_graph_is_thin(sides, name, monkeypatch):
    monkeypatch.setattr(planning, "FREE_GREEDY_SECONDS", 0.0)
    monkeypatch.setattr(planning, "GREEDY_OVER_DISSECTION", 1e-3)
    monkeypatch.delattr(planning._Planner, "_dissection_may_pay")
    assert plan(incidence(mesh(*sides))).ordering.name == name


def test_a_cheap_factor_is_not_dissected():
    assert plan(incidence(mesh(20_000, 2))).ordering.name == "approximate-min-fill"


def test_long_columns_stay_in_the_matrix_if_that_is_cheaper():
    rng = np.random.default_rng(0)
    long = sp.random_array((4000, 300), density=0.008, rng=rng)
    A = sp.hstack([incidence(mesh(4000)), long], format="csc")
    chosen = plan(A)
    assert chosen.name == "augmented" and chosen.formulation.kept.min() == 3999
    assert chosen.ordering.flops < plan(A, linear_solver="cholesky").ordering.flops / 2


@pytest.mark.parametrize(("length", "step", "name"), [(8, 1, "cholesky"), (24, 16, "augmented")])
def test_a_large_matrix_is_chosen_by_its_rows_as_well_as_its_entries(length, step, name, monkeypatch):
    """Both normal matrices have more entries. Many short columns give the augmented one far more rows."""
    monkeypatch.setattr(planning, "LARGE_PATTERN", 1)
    starts = np.arange(0, 20_000 - 4 * length, step)
    within = np.random.default_rng(0).random((len(starts), 4 * length)).argsort()[:, :length]
    rows, columns = (starts[:, None] + within).ravel(), np.arange(len(starts)).repeat(length)
    A = sp.csc_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))))
    assert plan(A).name == name


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_threads_form_the_same_pattern_and_keep_to_the_limit(threads, monkeypatch):
    monkeypatch.setattr(formulation, "PRODUCTS_PER_THREAD", 1)
    A = sp.random_array((300, 500), density=0.02, rng=np.random.default_rng(0), format="csc")
    expected = ((A @ A.T).toarray() > 0) & ~np.eye(300, dtype=bool)
    keep, entries = np.zeros(500, dtype=bool), expected.sum()
    found = formulation.formulate(A, keep, Clock(), entries, threads=threads)
    assert np.array_equal(found.pattern.toarray(), expected)
    assert formulation.formulate(A, keep, Clock(), entries - 1, threads=threads) is None
