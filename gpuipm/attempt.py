"""One attempt at a model: scale it, set up its Newton system on the device, and iterate."""

from contextlib import closing
from dataclasses import replace
from functools import partial

from gpuipm.devices.contract import Device
from gpuipm.finite_termination import FaceReferee
from gpuipm.ipm.iterate import DeviceModel
from gpuipm.ipm.loop import iterate
from gpuipm.ipm.recipe import Recipe
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.newton.chooser import choose_system
from gpuipm.presolve import Presolved
from gpuipm.referee import Findings, Referee
from gpuipm.run import Run


def attempt(
    findings: Findings, presolved: Presolved | None, recipe: Recipe, tol: float, device: Device, run: Run
) -> None:
    """Returns once the findings are settled. Raises Stalled or NumericalTrouble if they will not be."""
    clock, stats, options = run.clock, run.stats, run.options
    with clock.phase("scaling"):
        form = StandardForm(
            findings.problem if presolved is None else presolved.problem, recipe.geometric_scaling
        )
        model = DeviceModel(device, form)
    if recipe.linear_solver is not None:
        options = replace(options, linear_solver=recipe.linear_solver)
    coupling = None if model.Q is None else model.Q.coupling
    chosen = partial(choose_system, coupling=coupling, workspace=run.workspace)
    make_system = run.guide.system if run.guide and run.guide.system else chosen
    with closing(make_system(device, form.A, model.A, options, recipe.pivot_shift, clock, stats)) as system:
        run.log.note(f"Newton system on {device.name}: {stats.linear_solver} ({stats.linear_solver_reason})")
        if stats.factor_nonzeros:
            size = f"{stats.factor_nonzeros:,} nonzeros, {stats.factor_flops:.2g} flops"
            run.log.note(f"Factor: {size}, ordered by {stats.ordering}")
        with clock.phase("vector work"):
            on_face = options.finite_termination and run.guide is None
            referee = (FaceReferee if on_face else Referee)(findings, presolved, run)
            iterate(model, system, recipe, referee, tol)
