"""The sparse LU, through the tableau that owns it, against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse as sp

from gpuipm._native.simplex import Tableau


def go_on():
    pass


def tableau_of(A):
    A = sp.csc_array(A, dtype=float)
    state = np.zeros((7, sum(A.shape)))
    state[2], state[5:] = np.inf, 1e-9
    matrix = np.hstack([A.toarray(), -np.eye(A.shape[0])])
    return Tableau(A.shape[0], A.indptr, A.indices, A.data, state), matrix, state


def assert_solves(tableau, matrix):
    m = len(matrix)
    columns = np.column_stack([tableau.column(j, go_on) for j in range(matrix.shape[1])])
    inverse = np.array([tableau.inverse_row(p, go_on) for p in range(m)])
    B = matrix[:, tableau.basic()]
    np.testing.assert_allclose(B @ columns, matrix, atol=1e-8)
    np.testing.assert_allclose(inverse @ B, np.eye(m), atol=1e-8)


def random_matrix(m, n, density):
    rng = np.random.default_rng(m)
    return rng.normal(size=(m, n)) * (rng.random((m, n)) < density) + 2 * np.eye(m, n)


@pytest.mark.parametrize(("m", "density"), [(1, 1), (30, 0.3), (200, 0.005), (150, 0.04), (70, 1)])
def test_solves_with_triangular_sparse_and_dense_bases(m, density):
    tableau, matrix, _ = tableau_of(random_matrix(m, m, density))
    tableau.set_basis(np.arange(m))
    assert_solves(tableau, matrix)
    assert tableau.repairs == 0


@pytest.mark.parametrize("density", [0.01, 0.3])
def test_solves_after_updates(density):
    tableau, matrix, state = tableau_of(random_matrix(120, 300, density))
    state[3] = 1.0
    state[3, 300:] = 0.01
    tableau.push_primal(np.arange(300), 1e-3, go_on)
    assert tableau.pivots > 5 * tableau.factorizations
    assert_solves(tableau, matrix)


@pytest.mark.parametrize(("m", "rank"), [(6, 0), (12, 7), (90, 61)])
def test_logicals_replace_dependent_columns(m, rank):
    rng = np.random.default_rng(m)
    tableau, matrix, _ = tableau_of(rng.integers(-2, 3, (m, rank)) @ rng.integers(-2, 3, (rank, m)))
    tableau.set_basis(np.arange(m))
    assert_solves(tableau, matrix)
    assert tableau.repairs == m - rank


def test_the_starting_basis_prefers_heavy_columns_and_spans_the_candidates():
    tableau, _, _ = tableau_of([[1, 1, 0, 1], [1, 0, 1, 0], [2, 1, 1, 1]])
    tableau.choose_basis(np.arange(4), np.array([1.0, 1.0, 100.0, 100.0]), 0.5, 1e-7, go_on)
    members = sorted(tableau.basic())
    assert members[:2] == [2, 3] and members[2] >= 4


@pytest.mark.parametrize("density", [0.03, 0.5])
def test_a_starting_basis_that_takes_too_much_work_is_given_up(density):
    tableau, _, _ = tableau_of(random_matrix(200, 400, density))
    arguments = np.arange(400), np.ones(400), 0.3, 1e-7, go_on
    assert not tableau.choose_basis(*arguments, 1000.0)
    assert tableau.basic().min() == 400
    assert tableau.choose_basis(*arguments)
    assert tableau.basic().max() < 400


def test_a_chain_that_doubles_is_broken_up():
    tableau, matrix, _ = tableau_of(np.eye(100) - 2 * np.eye(100, k=1))
    tableau.set_basis(np.arange(100))
    tableau.condition(1e6, go_on)
    assert np.abs(np.linalg.inv(matrix[:, tableau.basic()])).max() <= 1e6
    assert np.count_nonzero(tableau.basic() < 100) == 99


@pytest.mark.parametrize("members", [[0], [0, 0], [0, 4], [-1, 0]])
def test_a_malformed_basis_is_refused(members):
    with pytest.raises(ValueError, match="variable"):
        tableau_of(np.eye(2))[0].set_basis(np.array(members))


def test_solves_and_updates_with_a_dense_corner_behind_sparse_pivots():
    A = random_matrix(420, 700, 0.004)
    A[120:, 120:] += random_matrix(300, 580, 0.9)
    tableau, matrix, state = tableau_of(A)
    tableau.set_basis(np.arange(420))
    assert_solves(tableau, matrix)
    work = tableau.work
    tableau.column(400, go_on)
    assert tableau.work - work < 0.6 * 300**2  # Sparse lines would count each of the entries as 1.
    state[3] = 1.0
    state[3, :420] = 0.01
    tableau.push_primal(np.arange(420, 700), 1e-3, go_on)
    assert tableau.pivots > 5 * tableau.factorizations > 5
    assert_solves(tableau, matrix)
