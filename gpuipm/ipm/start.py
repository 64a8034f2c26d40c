"""Mehrotra's starting point, with bounds."""

import numpy as np

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.newton.contract import Accuracy, NewtonSystem
from gpuipm.result import Point
from gpuipm.support.arrays import DeviceArray

FREE_WEIGHT = 1e-2  # free columns take most of the correction, and keep almost no reduced cost
FAR = 1e3
LEAST_SHIFT = 0.1
OVERSHOOT = 1.2
EVENING = 0.2
ROUGH = Accuracy(1e-4, 1e-4)


def set_starting_point(point: Vectors, model: DeviceModel, system: NewtonSystem, dual_scale: float) -> None:
    sizes = _least_squares(point, model, system)
    if model.pairs:
        _move_inside(point, model, sizes, dual_scale)
    elif model.Q is not None:
        point.z[-1:] = 1.0  # kappa
    point.s[-1:] = 1.0


def set_given_point(point: Vectors, model: DeviceModel, given: Point) -> None:
    """Start from a point of the problem. A slack or dual that is not well inside its bound is raised."""
    x, y, net = model.form.scaled(given)
    lowers, uppers, upload = model.lowers, model.uppers, model.device.upload
    s = np.maximum(np.concatenate([x[:lowers], -x[:uppers]]) - model.form.bounds, 1e-3)
    z = np.maximum(np.concatenate([net[:lowers], -net[:uppers]]), 0.0)
    mu = max(float(s @ z) / max(model.pairs, 1), 1e-3)
    point.primal[...] = upload(np.concatenate([x, s, [1.0]]))
    point.dual[...] = upload(np.concatenate([y, z + mu / s, [mu]]))


def _least_squares(point: Vectors, model: DeviceModel, system: NewtonSystem) -> DeviceArray:
    """x solves A x = b nearest to the bounds' point nearest 0; y leaves the least reduced costs.

    Returns the largest entries of |x|, -s and -z.
    """
    xp, sweep, Q, x, columns = model.device.xp, model.device.sweep, model.Q, point.x, model.columns
    sides = columns, model.lowers, model.uppers

    def plus(u: DeviceArray, v: DeviceArray, out: DeviceArray) -> DeviceArray:
        sweep("combine", columns, 1.0, u, 1.0, v, out)
        return out

    dx, weights, rows = xp.empty(columns), xp.empty(columns), xp.empty(model.rows)
    sweep("start_columns", *sides, FREE_WEIGHT, model.bounds, x, weights)
    system.factorize(weights if Q is None else plus(weights, Q.diagonal, xp.empty(columns)))
    model.A.times_then(x, rows, "row_error", 1.0, model.b, rows)
    system.solve(xp.zeros(columns), rows, dx, point.y, ROUGH)
    plus(x, dx, x)
    slope = model.c
    if Q is not None:
        Q.times(x, dx)
        slope = plus(slope, dx, xp.empty(columns))
    system.solve(slope, xp.zeros(model.rows), dx, point.y, ROUGH)
    if Q is not None:
        plus(x, dx, x)  # the reduced costs are those at the end of this step
    return sweep("start_pairs", *sides, model.bounds, x, weights, dx, point.s, point.z)


def _move_inside(point: Vectors, model: DeviceModel, sizes: DeviceArray, dual_scale: float) -> None:
    """Shift s and z past their worst violation, then again to even out their products."""
    fetch, sweep, pairs = model.device.fetch, model.device.sweep, model.pairs
    x_size, s_violation, z_violation = fetch(sizes).tolist()
    # A bound far beyond every x stands for "none". It must not set the size of the shifts.
    far = FAR * (1 + x_size)
    s_shift, z_shift = LEAST_SHIFT + OVERSHOOT * s_violation, LEAST_SHIFT + OVERSHOOT * z_violation
    totals = sweep("shifted_totals", pairs, far, s_shift, z_shift, point.s, point.z)
    product, s_sum, z_sum, count = fetch(totals).tolist()
    s_more, z_more = EVENING * product / (z_sum + 1e-300), EVENING * product / (s_sum + 1e-300)
    mu = (product + s_more * z_sum + z_more * s_sum + s_more * z_more * count + 1e-2) / (count + 1e-2)
    sweep("shift_pairs", pairs, far, s_shift + s_more, z_shift + z_more, mu, dual_scale, point.s, point.z)
    point.z[-1:] = dual_scale * mu
