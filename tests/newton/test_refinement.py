"""Refinement against equations whose columns are checked in some iterations only."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.newton.contract import Accuracy
from gpuipm.newton.refinement import Refinement


def test_an_old_error_of_the_columns_does_not_join_a_correction():
    given = []

    def solve_badly(f, g, dx, dy, accuracy):
        given.append(f.copy())
        dx[...], dy[...] = 0.25 * g[0], 1.0

    system = SimpleNamespace(solve=solve_badly, exact_in_columns=True, refinable=True)
    with closing(CpuDevice(1)) as device:
        refinement = Refinement(device, device.matrix(sp.csc_array([[1.0, 1.0]])), None, (1, 2), system, 3)
        for is_regularised in (True, False):
            refinement.use(np.ones(2), is_regularised, Accuracy(1e-3, 1e-3))
            refinement.solve(np.ones(2), np.ones(1), np.empty(2), np.empty(1))
            assert refinement.wanted(device.fetch(*refinement.errors()).tolist())
        refinement.improve()
    assert given[-1].tolist() == [0, 0]
