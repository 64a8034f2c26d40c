"""Runs attempts at a model, each with other settings, until one settles it."""

from contextlib import closing

from gpuipm.devices.contract import Device
from gpuipm.ipm.iterate import DeviceModel
from gpuipm.ipm.loop import iterate
from gpuipm.ipm.recipe import Recipe
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.ipm.stopping import Stalled
from gpuipm.newton.chooser import choose_system
from gpuipm.newton.contract import NumericalTrouble
from gpuipm.referee import Findings, Referee
from gpuipm.run import Run
from gpuipm.tune import T


def settle(findings: Findings, device: Device, run: Run) -> str:
    """Returns why the last attempt failed, or nothing if the model is settled."""
    cause, method = "", run.options.method
    for homogeneous in {"auto": (False, True), "homogeneous": (True,)}.get(method, (False,)):
        try:
            _attempt(findings, Recipe(homogeneous), device, run)
        except (Stalled, NumericalTrouble) as trouble:
            cause = str(trouble)
            run.log.note(f"Stalled: {cause}")
        if findings.settled(run.options.tol):
            return ""
        if T("once", 0):
            break
    return cause


def _attempt(findings: Findings, recipe: Recipe, device: Device, run: Run) -> None:
    clock, stats = run.clock, run.stats
    run.check_limits()
    with clock.phase("scaling"):
        form = StandardForm(findings.problem, recipe.geometric_scaling)
        model = DeviceModel(device, form)
    with closing(
        choose_system(device, form.A, model.A, run.options, recipe.pivot_shift, clock, stats)
    ) as system:
        run.log.note(f"Newton system: {stats.linear_solver} ({stats.linear_solver_reason})")
        if stats.factor_nonzeros:
            run.log.note(
                f"Factor: {stats.factor_nonzeros:,} nonzeros, {stats.factor_flops:.2g} flops, by {stats.ordering}"
            )
        with clock.phase("vector work"):
            iterate(model, system, recipe, Referee(findings, run), run.options.tol)
