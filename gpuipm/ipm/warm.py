"""Starts from an earlier point, moved back inside its bounds.

For a related model, every slack and dual is first raised by one share of the typical nonzero one. The share
grows with the residuals that the change of model has caused. One Newton step there predicts the optimum,
as one predicts the cold start. The prediction is then moved inside, by as much as it has overshot its bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.ipm.start import FAR, ROUGH
from gpuipm.newton.contract import NewtonSystem
from gpuipm.result import Point
from gpuipm.support.arrays import Floats, largest

LEAST_SHARE = 1e-4
REFLECTED = 0.3  # A slack or dual that is predicted to be negative starts at this share of its magnitude.
FREE_WEIGHT = 1e-6  # of a column with no bound, beside one with a typical slack and dual
NEAREST, FURTHEST = 1e-4, 100.0  # in typical slacks: the distances from a bound that tell of its dual
RESUMED_GAP = 1e-5
NOISE = 1e-6  # of the mean: a smaller slack or dual is a zero


class _Iterate(NamedTuple):
    """A point of the standard form on the host. Its s and z may be negative, and need not fit x and y."""

    x: Floats
    y: Floats
    s: Floats
    z: Floats


def set_warm_point(point: Vectors, model: DeviceModel, earlier: Point, system: NewtonSystem) -> bool:
    """False, with nothing set, if the earlier point is further from this model's equations than zero is.

    An earlier point whose duals are all 0 is taken to be an x alone.
    """
    form = model.form
    x, y, earlier_net = form.scaled(earlier)
    s = _by_bound(form, x) - form.bounds
    primal_error = _mean_size(np.concatenate([form.b - form.A @ x, np.minimum(s, 0.0)]))
    if not primal_error <= 1 + largest(np.abs(np.r_[form.b, form.bounds])):
        return False
    s, slope = np.maximum(s, 0.0), _slope(form, x)
    far = s > FAR * (1 + largest(np.abs(x)))
    if not (y.any() or earlier_net.any()):
        y, earlier_net = _estimated_duals(model, system, slope, s / _typical(s[~far]))
    net = slope - form.A.T @ y
    dual_error = _mean_size(net - earlier_net)
    if not dual_error <= 1 + largest(np.abs(np.r_[form.c, slope - form.c])):
        return False

    z = np.maximum(_by_bound(form, net), 0.0)
    s_unit, z_unit = _typical(s[(z < s) & ~far]), _typical(z[z >= s])
    share = max(math.sqrt(primal_error / s_unit + dual_error / z_unit), LEAST_SHARE)
    s += share * s_unit
    z = np.where(far, share**2 * s_unit * z_unit / s, z + share * z_unit)
    predicted = _predicted(model, system, _Iterate(x, y, s, z), FREE_WEIGHT * z_unit / s_unit)
    _set(point, model, *_moved_inside(form, predicted, s_unit, z_unit))
    return True


def set_resumed_point(point: Vectors, model: DeviceModel, best: Point) -> None:
    """Start from a nearly optimal point of this same model. Only products that are too small are raised."""
    form = model.form
    x, y, net = form.scaled(best)
    s, z = _by_bound(form, x) - form.bounds, _by_bound(form, net)
    mu = RESUMED_GAP * (1 + abs(form.c @ x)) / max(model.pairs, 1)
    larger = np.maximum(np.maximum(s, z), math.sqrt(mu))
    smaller = np.maximum(np.minimum(s, z), mu / larger)
    _set(
        point, model, _Iterate(x, y, np.where(s >= z, larger, smaller), np.where(s >= z, smaller, larger)), mu
    )


def _estimated_duals(
    model: DeviceModel, system: NewtonSystem, slope: Floats, s: Floats
) -> tuple[Floats, Floats]:
    """Return the y with the least reduced costs where x is far from its bounds, and those that fit that x.

    `s` has the slacks over the typical one.
    """
    form = model.form
    weights = _diagonal(form, (np.minimum(s, FURTHEST) + NEAREST) ** -2, FREE_WEIGHT)
    _, y = _solved(model, system, weights, slope, np.zeros(model.rows))
    z = np.maximum(_by_bound(form, slope - form.A.T @ y), 0.0)
    return y, _by_column(form, np.where(z >= s * _typical(z), z, 0.0))


def _predicted(model: DeviceModel, system: NewtonSystem, start: _Iterate, free_weight: float) -> _Iterate:
    """Return the end of the whole Newton step towards no residuals and s z = 0."""
    form, (x, y, s, z) = model.form, start
    ratio, shift = z / s, s - (_by_bound(form, x) - form.bounds)
    f = _slope(form, x) - form.A.T @ y - _by_column(form, ratio * shift)
    dx, dy = _solved(model, system, _diagonal(form, ratio, free_weight), f, form.b - form.A @ x)
    ds = _by_bound(form, dx) - shift
    return _Iterate(x + dx, y + dy, s + ds, -ratio * ds)


def _moved_inside(
    form: StandardForm, point: _Iterate, s_unit: float, z_unit: float
) -> tuple[_Iterate, float]:
    """Return the point with every product s z raised to at least one value, and that value."""
    x, y, s, z = point
    primal = np.concatenate([form.b - form.A @ x, np.minimum(s, 0.0)])
    dual = _slope(form, x) - form.A.T @ y - _by_column(form, z)
    dual_error = _mean_size(np.minimum(z, 0.0)) + _mean_size(dual)
    share = max(_mean_size(primal) / s_unit + dual_error / z_unit, LEAST_SHARE)
    s, z = np.maximum(s, -REFLECTED * s) / s_unit, np.maximum(z, -REFLECTED * z) / z_unit
    # Both grow by one amount, which keeps their difference.
    products = np.maximum(s * z, share**2)
    larger = (np.abs(s - z) + np.sqrt((s - z) ** 2 + 4 * products)) / 2
    s, z = np.where(s > z, larger, products / larger), np.where(s > z, products / larger, larger)
    return _Iterate(x, y, s * s_unit, z * z_unit), share**2 * s_unit * z_unit


def _solved(
    model: DeviceModel, system: NewtonSystem, diagonal: Floats, f: Floats, g: Floats
) -> tuple[Floats, Floats]:
    device = model.device
    on_device, dx, dy = device.upload(diagonal), device.xp.empty(model.columns), device.xp.empty(model.rows)
    system.factorize(on_device if model.Q is None else on_device + model.Q.diagonal)
    system.solve(device.upload(f), device.upload(g), dx, dy, ROUGH)
    return device.download(dx), device.download(dy)


def _set(point: Vectors, model: DeviceModel, to: _Iterate, mu: float) -> None:
    point.primal[...] = model.device.upload(np.concatenate([to.x, to.s, [1.0]]))
    point.dual[...] = model.device.upload(np.concatenate([to.y, to.z, [mu]]))


def _slope(form: StandardForm, x: Floats) -> Floats:
    return form.c if form.Q is None else form.c + form.Q @ x


def _by_bound(form: StandardForm, values: Floats) -> Floats:
    """Return E values, which has an entry for each bound."""
    return np.concatenate([values[: form.lowers], -values[: form.uppers]])


def _by_column(form: StandardForm, values: Floats) -> Floats:
    """Return E'values, which has an entry for each column."""
    net = np.zeros(len(form.c))
    net[: form.lowers] = values[: form.lowers]
    net[: form.uppers] -= values[form.lowers :]
    return net


def _diagonal(form: StandardForm, weights: Floats, free_weight: float) -> Floats:
    """Return the diagonal of E' diag(weights) E, with `free_weight` for a column that has no bound."""
    diagonal = _by_column(form, np.concatenate([weights[: form.lowers], -weights[form.lowers :]]))
    diagonal[form.lowers :] = free_weight
    return diagonal


def _mean_size(values: Floats) -> float:
    return math.sqrt(values @ values / max(len(values), 1))


def _typical(values: Floats) -> float:
    """The geometric mean of those that are not noise."""
    values = values[values > NOISE * (1e-3 + values.sum() / max(len(values), 1))]
    return float(np.exp(np.log(values).mean())) if len(values) else 1.0
