"""Makes the Newton system that suits the model, the device and the options."""

import scipy.sparse as sp

from gpuipm.clock import Clock
from gpuipm.devices.contract import Device, Matrix
from gpuipm.errors import OptionError
from gpuipm.newton.contract import NewtonSystem
from gpuipm.newton.direct import DirectSystem
from gpuipm.newton.planning import plan_factorisation
from gpuipm.options import Options
from gpuipm.result import Stats


def choose_system(
    device: Device,
    A: sp.csc_array,
    on_device: Matrix,
    options: Options,
    shift: float,
    clock: Clock,
    stats: Stats,
) -> NewtonSystem:
    """`on_device` is A. `shift` is the relative regularisation of pivots. The choice is noted in `stats`."""
    if options.linear_solver == "augmented" and not device.factors_indefinite:
        raise OptionError(f"linear_solver='augmented' needs cuDSS on {device.name}; use 'auto' or 'cholesky'")
    with clock.phase("ordering"):
        plan = plan_factorisation(A, options, device.factors_indefinite, clock)
    kept = len(plan.formulation.kept)
    stats.linear_solver, stats.ordering = plan.name, plan.ordering.name
    stats.factor_nonzeros, stats.factor_flops = plan.ordering.nonzeros, plan.ordering.flops
    stats.linear_solver_reason = (
        "cheapest by symbolic analysis" if options.linear_solver == "auto" else "as asked"
    )
    if kept and plan.name == "cholesky":
        stats.linear_solver_reason += f"; {kept} dense columns in a Schur complement"
    return DirectSystem(device, on_device, plan, shift, clock, stats)
