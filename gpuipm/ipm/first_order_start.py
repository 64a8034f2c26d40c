"""A starting point for a large LP, from a few steps of PDHG.

Mehrotra's start moves every slack and dual by the worst violation of any one, so on a large model it is far
from all bounds. A PDHG iterate is within its bounds already, and shows roughly how large x and z will be.
"""

import math
from collections.abc import Callable

import numpy as np

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.start import FAR
from gpuipm.pdhg.model import StepModel
from gpuipm.pdhg.norm import SAFE_STEP
from gpuipm.pdhg.steps import BLOCK, Halpern, Image
from gpuipm.result import Point

BLOCKS = 2  # Their steps cost about as much as one iteration of the interior-point method.
LEAST_SHIFT = 1e-8
# The shifts are these multiples of the means. The steps start from y = 0, and the duals lag behind x.
SLACK_SHIFT, DUAL_SHIFT = 0.5, 2.5
SHARE_AFTER_TRIAL = 0.3  # of those shifts, for a point that has had many more steps


def set_first_order_point(
    point: Vectors, model: DeviceModel, given: Point | None, check: Callable[[], None]
) -> None:
    """Start near an iterate of PDHG: the one that is given, or else one that is computed here."""
    if given is None:
        _take_steps(point, model, check)
    else:
        x, y, _ = model.form.scaled(given)
        point.x[...], point.y[...] = model.device.upload(x), model.device.upload(y)
    _move_inside(point, model, 1.0 if given is None else SHARE_AFTER_TRIAL)


def _take_steps(point: Vectors, model: DeviceModel, check: Callable[[], None]) -> None:
    form, device = model.form, model.device
    lower, upper = np.full(model.columns, -np.inf), np.full(model.columns, np.inf)
    lower[: form.lowers], upper[: form.uppers] = form.bounds[: form.lowers], -form.bounds[form.lowers :]
    lp = StepModel(device, form.A, model.A, form.c, (lower, upper), (form.b, form.b))
    # The units of the standard form suggest a weight of 1, and the norms another. This is between them.
    weight = math.sqrt(lp.first_weight)
    halpern = Halpern(lp, np.clip(0.0, lower, upper), np.zeros(model.rows), SAFE_STEP, weight)
    for _ in range(BLOCKS):
        check()
        halpern.advance(BLOCK)
    halpern.take_image(Image(point.x, point.y, device.xp.empty(model.columns)))


def _move_inside(point: Vectors, model: DeviceModel, share: float) -> None:
    """Raise each slack by a multiple of their mean, plus a row's typical residual. Likewise each dual."""
    device, pairs = model.device, model.pairs
    by_rows, by_columns = device.xp.empty(model.rows), device.xp.empty(model.columns)
    terms = model.lowers, model.uppers, model.bounds, model.c, point.x, by_columns, point.s, point.z
    primal_square, _, dual_square, x_size = device.fetch(
        model.A.times_then(point.x, by_rows, "row_error", 1.0, model.b, by_rows),
        model.A.transposed_times_then(point.y, by_columns, "first_order_pairs", *terms),
    ).tolist()
    far = FAR * (1 + x_size)
    totals = device.sweep("shifted_totals", pairs, far, 0.0, 0.0, point.s, point.z)
    _, s_sum, z_sum, count = device.fetch(totals).tolist()
    s_shift = (
        share * SLACK_SHIFT * s_sum / max(count, 1) + math.sqrt(primal_square / model.rows) + LEAST_SHIFT
    )
    z_shift = (
        share * DUAL_SHIFT * z_sum / max(count, 1) + math.sqrt(dual_square / model.columns) + LEAST_SHIFT
    )
    device.sweep("shift_pairs", pairs, far, s_shift, z_shift, s_shift * z_shift, 1.0, point.s, point.z)
    point.s[-1:], point.z[-1:] = 1.0, s_shift * z_shift
