"""Mehrotra's starting point, with bounds."""

import numpy as np

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.newton.contract import Accuracy, NewtonSystem
from gpuipm.result import Point
from gpuipm.support.scalars import dot

FREE_WEIGHT = 1e-2  # free columns take most of the correction, and keep almost no reduced cost
FAR = 1e3
LEAST_SHIFT = 0.1
OVERSHOOT = 1.2
EVENING = 0.2
ROUGH = Accuracy(1e-4, 1e-4)


def set_starting_point(point: Vectors, model: DeviceModel, system: NewtonSystem, dual_scale: float) -> None:
    _least_squares(point, model, system)
    if model.pairs:
        _move_inside(point, model)
        point.z[...] *= dual_scale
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


def _least_squares(point: Vectors, model: DeviceModel, system: NewtonSystem) -> None:
    """x solves A x = b nearest to the bounds' point nearest 0; y leaves the least reduced costs."""
    xp, lowers, uppers, bounds = model.device.xp, model.lowers, model.uppers, model.bounds
    x, s, z = point.x, point.s[:-1], point.z[:-1]
    x[:lowers] = xp.maximum(bounds[:lowers], 0.0)
    x[:uppers] = xp.minimum(x[:uppers], -bounds[lowers:])
    dx, rows = xp.empty(model.columns), xp.empty(model.rows)
    weights = xp.ones(model.columns)
    weights[lowers:] = FREE_WEIGHT
    system.factorize(weights if model.Q is None else weights + model.Q.diagonal)
    model.A.times(x, rows)
    system.solve(xp.zeros(model.columns), model.b - rows, dx, point.y, ROUGH)
    x += dx
    slope = model.c
    if model.Q is not None:
        model.Q.times(x, dx)
        slope = slope + dx
    system.solve(slope, xp.zeros(model.rows), dx, point.y, ROUGH)
    if model.Q is not None:
        x += dx  # the reduced costs below are those at the end of this step
    reduced = -weights * dx
    s[:lowers], s[lowers:] = x[:lowers] - bounds[:lowers], -x[:uppers] - bounds[lowers:]
    z[:lowers] = reduced[:lowers]
    z[:uppers], z[lowers:] = xp.maximum(reduced[:uppers], 0.0), xp.maximum(-reduced[:uppers], 0.0)


def _move_inside(point: Vectors, model: DeviceModel) -> None:
    """Shift s and z past their worst violation, then again to even out their products."""
    xp, s, z = model.device.xp, point.s[:-1], point.z[:-1]
    # A bound far beyond every x stands for "none". It must not set the size of the shifts.
    far = s > FAR * (1 + xp.abs(point.x).max(axis=0))
    near = 1.0 - far
    s += LEAST_SHIFT + OVERSHOOT * xp.maximum(-s.min(axis=0), 0.0)
    z += LEAST_SHIFT + OVERSHOOT * xp.maximum(-z.min(axis=0), 0.0)
    near_s = s * near
    product, s_sum, z_sum = dot(near_s, z), near_s.sum(axis=0) + 1e-300, dot(near, z) + 1e-300
    s += EVENING * product / z_sum
    z += EVENING * product / s_sum
    mu = (dot(s * near, z) + 1e-2) / (near.sum(axis=0) + 1e-2)
    z[...] = xp.where(far, mu / s, z)
    point.z[-1:] = mu
