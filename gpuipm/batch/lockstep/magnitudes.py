"""The typical sizes of `support/magnitudes.py`, for every member of a batch at once."""

import math

from gpuipm.support import magnitudes as rules
from gpuipm.support.arrays import DeviceArray
from gpuipm.support.scalars import any_member, clamp, namespace


def typical_sizes(values: DeviceArray, factors: DeviceArray, are_limits: bool = False) -> DeviceArray:
    """Return `typical_size` of each column. `factors` is one column, for all of them."""
    xp = namespace(values)
    counted = (values != 0) & xp.isfinite(values)
    count = counted.sum(axis=0)
    if not any_member(count):
        return xp.zeros(values.shape[1])
    written = xp.log2(xp.where(counted, abs(values), 1.0))
    logs = written + xp.log2(abs(factors))
    rising = xp.where(counted, logs, math.inf)
    is_narrow = xp.where(counted, logs, -math.inf).max(axis=0) - rising.min(axis=0) <= rules.BELOW_CENTRE
    if any_member(~is_narrow):
        anchor = _pick(logs, xp.where(counted, abs(written), math.inf).argmin(axis=0))
        quantile = _pick(xp.sort(rising, axis=0), (rules.CENTRE_QUANTILE * count).astype(xp.int64))
        centre = clamp(quantile, anchor, anchor + rules.ABOVE_ANCHOR)
        top = centre + rules.ABOVE_CENTRE
        top = xp.minimum(top, anchor + rules.ABOVE_LIMIT) if are_limits else top
        counted &= is_narrow | ((logs >= xp.minimum(centre - rules.BELOW_CENTRE, anchor)) & (logs <= top))
        count = counted.sum(axis=0)
    mean = xp.where(counted, logs, 0.0).sum(axis=0) / xp.maximum(count, 1)
    exponent = clamp(xp.rint(mean), -rules.WIDEST_EXPONENT, rules.WIDEST_EXPONENT)
    return xp.where(count > 0, xp.exp2(exponent), 0.0)


def typical_values(lower: DeviceArray, upper: DeviceArray, factors: DeviceArray) -> DeviceArray:
    """Return `typical_value` of each column."""
    xp = namespace(lower)
    sizes = typical_sizes(xp.maximum(xp.maximum(lower, -upper), 0.0), factors)
    if any_member(sizes == 0):
        limits = typical_sizes(xp.concatenate([lower, upper]), xp.concatenate([factors, factors]), True)
        sizes = xp.where(sizes > 0, sizes, or_one(limits))
    return sizes


def or_one(sizes: DeviceArray) -> DeviceArray:
    return namespace(sizes).where(sizes > 0, sizes, 1.0)


def _pick(array: DeviceArray, rows: DeviceArray) -> DeviceArray:
    return namespace(array).take_along_axis(array, rows.reshape(1, -1), axis=0)[0]
