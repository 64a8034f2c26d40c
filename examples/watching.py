"""Watches a solve: reads its log, stops it once it is good enough, and draws convergence.png."""

import logging
from typing import Any

import numpy as np

import gpuipm

logging.basicConfig(format="%(name)s: %(message)s")
logging.getLogger("gpuipm").setLevel(logging.INFO)  # DEBUG adds a line for each iteration


def good_enough(step: Any) -> bool:
    print(f"iteration {step.iteration}: gap {step.gap:.1e}")
    return max(step.gap, step.primal_residual, step.dual_residual) < 1e-3


rng = np.random.default_rng(0)
A = rng.normal(size=(40, 120))
result = gpuipm.solve(A, A @ rng.uniform(size=120), rng.uniform(size=120), callback=good_enough)

print(result)
result.plot("convergence.png")
