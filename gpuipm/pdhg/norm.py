"""The length of the step, which is limited by the norm of the scaled matrix."""

import math

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from gpuipm.pdhg.model import ScaledModel
from gpuipm.pdhg.steps import Totals
from gpuipm.support.clock import Clock

SAFE_STEP = 0.998  # The norm is at most 1.
ESTIMATED_STEP = 0.98  # over an estimate of the norm
MOST_STEPS = 24  # of Lanczos's method
CLEAR_MOVE = 1e-9  # of the point: the product of A and a shorter move is mostly rounding error


def first_step(model: ScaledModel, clock: Clock) -> float:
    return max(SAFE_STEP, ESTIMATED_STEP / estimate_norm(model, clock))


def safe_step(step: float, totals: Totals) -> float:
    """Return a shorter step if A stretches the last move by more than this one allows."""
    moved = totals.dx_squared
    if moved <= CLEAR_MOVE**2 * totals.x_squared or step**2 * totals.A_dx_squared <= moved:
        return step
    return max(SAFE_STEP, ESTIMATED_STEP * math.sqrt(moved / totals.A_dx_squared))


def estimate_norm(model: ScaledModel, clock: Clock) -> float:
    """Return a lower bound on the norm of S^(1/2) A T^(1/2) that is seldom 1% short, by Lanczos's method.

    It runs on S A T A', which is symmetric in the inner product of the inverse of S.
    """
    device, rows = model.device, model.rows
    if not rows or not model.columns:
        return 1.0
    start = np.random.default_rng(0).standard_normal(rows)
    start *= np.sqrt(device.download(model.row_steps)) / np.linalg.norm(start)
    q, earlier = device.upload(start), device.upload(np.zeros(rows))
    image, by_columns, weighted = (device.xp.empty(size) for size in (rows, model.columns, model.columns))
    alphas, betas, estimate = [], [0.0], 0.0
    for _ in range(MOST_STEPS):
        clock.check()
        model.A.transposed_times(q, by_columns)
        device.sweep("weigh", model.columns, model.column_steps, by_columns, weighted)
        model.A.times(weighted, image)
        alpha, length = device.fetch(device.sweep("lanczos_terms", rows, model.row_steps, q, image)).tolist()
        alphas.append(alpha)
        estimate = math.sqrt(max(eigvalsh_tridiagonal(alphas, betas[1:])[-1], 0.0))
        remainder = length - alpha**2 - betas[-1] ** 2
        if SAFE_STEP * estimate > ESTIMATED_STEP or remainder <= 1e-10 * length:
            break
        betas.append(math.sqrt(remainder))
        device.sweep("lanczos_turn", rows, alpha, betas[-2], betas[-1], image, q, earlier)
        q, earlier = earlier, q
    return estimate or 1.0
