"""The standard form on a device, and the vectors that the method moves."""

from gpuipm.devices.contract import Device
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.newton.hessian import Hessian
from gpuipm.support.scalars import any_member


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
        self.primal, self.dual = xp.zeros(n + model.pairs + 1), xp.zeros(m + model.pairs + 1)
        self.x, self.s = self.primal[:n], self.primal[n:]
        self.y, self.z = self.dual[:m], self.dual[m:]

    def add(self, other: "Vectors", primal_weight: float, dual_weight: float) -> None:
        sides = (self.primal, primal_weight, other.primal), (self.dual, dual_weight, other.dual)
        for own, weight, added in sides:
            if any_member(weight):
                self._sweep("combine", len(own), 1.0, own, weight, added, own)

    def assign(
        self, base: "Vectors", other: "Vectors", primal_weight: float, dual_weight: float, scale: float = 1.0
    ) -> None:
        """self = scale (base + weight other), with one weight for x and s and one for y and z."""
        sweep, primal, dual = self._sweep, self.primal, self.dual
        sweep("combine", len(primal), scale, base.primal, scale * primal_weight, other.primal, primal)
        sweep("combine", len(dual), scale, base.dual, scale * dual_weight, other.dual, dual)
