"""When conjugate gradients are chosen, and when they are given up."""

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.newton import chooser
from gpuipm.newton.iterative import networks, pcg
from tests.network.graphs import as_problem, feasible_network, incidence
from tests.oracle import assert_optimal


def solved(problem, **options):
    result = gpuipm.solve(problem, threads=1, device="cpu", **options)
    assert result.status == "optimal"
    assert_optimal(problem, result.x, result.y, result.z)
    return result


def general_problem():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(60, 150)) * (rng.random((60, 150)) < 0.1)
    b = A @ rng.random(150)
    return gpuipm.Problem(c=rng.normal(size=150), A=A, row_lower=b, row_upper=b, upper=2)


def grid(side):
    node = np.arange(side**2).reshape(side, side)
    return incidence(
        np.r_[node[1:].flat, node[:, 1:].flat], np.r_[node[:-1].flat, node[:, :-1].flat], side**2
    )


@pytest.fixture
def no_room(monkeypatch):
    def refuse(*arguments):
        raise gpuipm.InsufficientMemoryError("the Cholesky factor needs 99 GiB")

    monkeypatch.setattr(CpuDevice, "factor", refuse)


@pytest.fixture
def stalling_pcg(monkeypatch):
    """Any network takes PCG, which may not take enough steps."""
    monkeypatch.setattr(chooser, "NETWORK_STEPS", 1e-3)
    monkeypatch.setattr(pcg, "MOST_STEPS", 2)


@pytest.mark.parametrize("spread", [0, 3])
def test_an_expander_takes_pcg_unasked_whatever_its_row_scaling(spread):
    plain, rng = as_problem(*feasible_network(3000, 24000)), np.random.default_rng(0)
    scale = rng.choice([-1, 1], 3000) * np.exp(spread * rng.uniform(-1, 1, 3000))
    b, A = scale * plain.row_lower, sp.diags_array(scale) @ plain.A
    stats = solved(gpuipm.Problem(c=plain.c, A=A, row_lower=b, row_upper=b, upper=plain.upper)).stats
    assert stats.linear_solver == "pcg" and "network" in stats.linear_solver_reason
    assert stats.pcg_iterations > 0 and stats.factor_nonzeros == 0


def test_a_grid_is_factorised():
    A = grid(60)
    b = A @ np.ones(A.shape[1])
    problem = gpuipm.Problem(c=np.arange(A.shape[1]) % 7, A=A, row_lower=b, row_upper=b, upper=3)
    assert solved(problem, presolve=False).stats.pcg_iterations == 0


def test_separators_tell_expanders_from_graphs_with_small_factors():
    nodes = np.arange(1, 4000)
    assert networks.separator_size(as_problem(*feasible_network(4000, 32000)).A) > 1000
    assert networks.separator_size(grid(60)) < 200
    assert networks.separator_size(incidence(nodes, nodes // 4, 4000)) == 0
    assert (
        networks.separator_size(incidence(np.repeat(nodes[9:], 10), np.tile(np.arange(10), 3990), 4000)) == 0
    )


def test_a_factor_that_does_not_fit_gives_way_to_pcg(no_room, capsys):
    stats = solved(general_problem(), verbose=True).stats
    assert (stats.linear_solver, stats.preconditioner) == ("pcg", "incomplete-cholesky")
    assert "99 GiB" in stats.linear_solver_reason and "99 GiB" in capsys.readouterr().out


def test_a_factor_that_was_asked_for_must_fit(no_room):
    with pytest.raises(gpuipm.InsufficientMemoryError, match="99 GiB"):
        gpuipm.solve(general_problem(), linear_solver="cholesky", device="cpu")


def test_pcg_that_stalls_gives_way_to_a_factor(stalling_pcg, capsys):
    stats = solved(as_problem(*feasible_network(200, 1200)), preconditioner="diagonal", verbose=True).stats
    assert stats.factorizations > 0 and stats.pcg_iterations > 0 and stats.linear_solver != "pcg"
    assert "ran out of steps" in stats.linear_solver_reason
    assert stats.linear_solver_reason in capsys.readouterr().out


@pytest.mark.parametrize("preconditioner", ["diagonal", "incomplete-cholesky", "spanning-tree"])
def test_each_preconditioner_solves_a_general_model(preconditioner):
    stats = solved(general_problem(), linear_solver="pcg", preconditioner=preconditioner).stats
    assert (stats.linear_solver, stats.preconditioner, stats.factorizations) == ("pcg", preconditioner, 0)


def test_the_adaptive_method_saves_factorisations():
    plain, adaptive = (solved(general_problem(), linear_solver=name) for name in ("cholesky", "adaptive"))
    assert 0 < adaptive.stats.factorizations < plain.stats.factorizations
    assert adaptive.stats.linear_solver == "adaptive" and adaptive.stats.pcg_iterations > 0
