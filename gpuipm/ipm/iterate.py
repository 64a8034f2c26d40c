"""The standard form on a device, and the vectors that the method moves."""

from gpuipm.devices.contract import Device
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.newton.hessian import Hessian


class DeviceModel:
    def __init__(self, device: Device, form: StandardForm, nonconvexity: float = 0.0) -> None:
        """`nonconvexity` is the share by which the diagonal of Q must be raised to make Q semidefinite."""
        self.device, self.form, self.nonconvexity = device, form, nonconvexity
        self.rows, self.columns = form.A.shape
        self.lowers, self.uppers, self.pairs = form.lowers, form.uppers, len(form.bounds)
        self.A = device.matrix(form.A)
        self.b, self.c, self.bounds = device.upload(form.b), device.upload(form.c), device.upload(form.bounds)
        self.Q = None if form.Q is None else Hessian(device, form.Q)


class Vectors:
    """An iterate or a direction: x and the slacks s of its bounds; y and the bounds' duals z.

    One more pair ends s and z: tau and kappa of the homogeneous method. Other methods leave it alone.
    """

    def __init__(self, model: DeviceModel) -> None:
        xp, m, n = model.device.xp, model.rows, model.columns
        self._sweep = model.device.sweep
        self._split, self._both = n + model.pairs + 1, xp.zeros(n + m + 2 * model.pairs + 2)
        self.primal, self.dual = self._both[: self._split], self._both[self._split :]
        self.x, self.s = self.primal[:n], self.primal[n:]
        self.y, self.z = self.dual[:m], self.dual[m:]

    def add(self, other: "Vectors", primal_weight: float, dual_weight: float) -> None:
        self.assign(self, other, primal_weight, dual_weight)

    def assign(
        self, base: "Vectors", other: "Vectors", primal_weight: float, dual_weight: float, scale: float = 1.0
    ) -> None:
        """self = scale (base + weight other), with one weight for x and s and one for y and z."""
        weights, both = (scale * primal_weight, scale * dual_weight), self._both
        self._sweep("combine_sides", len(both), self._split, scale, base._both, *weights, other._both, both)
