"""Split columns and the LQ method."""

import numpy as np
import pytest
import scipy.sparse as sp

import gpuipm
from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.newton.direct.planning import DENSE_LENGTH
from gpuipm.newton.direct.splitting import split_columns
from gpuipm.newton.iterative.lq import Lq
from gpuipm.support.clock import Clock
from tests.devices.cuda.models import banded
from tests.oracle import assert_answers, oracle


def test_split_columns_are_short_and_equivalent():
    A = banded(400, dense_columns=3).A
    found = split_columns(A, np.diff(A.indptr) > 40, 38)
    split, owner = found.A, found.owner
    x = np.random.default_rng(0).normal(size=A.shape[1])
    links = split.shape[0] - A.shape[0]
    assert np.diff(split.indptr).max() <= DENSE_LENGTH and links == len(owner) - len(x) > 0
    assert split @ x[owner] == pytest.approx(np.r_[A @ x, np.zeros(links)])


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_split_columns_keep_the_factor_sparse(cuda_library, device):
    problem = banded(400, dense_columns=2)
    result = gpuipm.solve(problem, linear_solver="split-columns", presolve=False, threads=1, device=device)
    assert_answers(problem, result, *oracle(problem))
    assert result.stats.factor_nonzeros < 400**2 / 4 and "Schur" not in result.stats.linear_solver_reason


def test_lq_inverts_the_unweighted_normal_matrix_whatever_the_weights():
    rng = np.random.default_rng(0)
    A, y, out = rng.normal(size=(6, 15)), rng.normal(size=6), np.empty(6)
    preconditioner = Lq(CpuDevice(1), sp.csc_array(A), Clock())
    preconditioner.update(rng.uniform(1, 100, 15))
    preconditioner.apply(A @ A.T @ y, out)
    assert out == pytest.approx(y)
