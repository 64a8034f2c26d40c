"""A line through points by least absolute deviations, in CVXPY. The outlier does not move it."""

import cvxpy as cp
import numpy as np

import gpuipm.interfaces.cvxpy

gpuipm.interfaces.cvxpy.register()

hours = np.arange(10)
readings = 2.0 * hours + 1
readings[7] += 30

slope, intercept = cp.Variable(), cp.Variable()
problem = cp.Problem(cp.Minimize(cp.norm1(slope * hours + intercept - readings)))
problem.solve(solver="GPUIPM", time_limit=60)

print(f"{problem.status}: slope {slope.value:.3f}, intercept {intercept.value:.3f}")
