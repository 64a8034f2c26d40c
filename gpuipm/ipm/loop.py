"""The interior-point loop."""

from gpuipm.ipm.directions import Directions
from gpuipm.ipm.iterate import DeviceModel, Vectors
from gpuipm.ipm.method import Step
from gpuipm.ipm.methods import METHODS
from gpuipm.ipm.progress import Progress, StepTest, is_jammed, is_outgrown
from gpuipm.ipm.recipe import Recipe
from gpuipm.ipm.residuals import IterateResiduals
from gpuipm.ipm.start import set_given_point, set_starting_point
from gpuipm.ipm.stopping import Referee, Stopping
from gpuipm.ipm.warm import set_warm_point
from gpuipm.newton.contract import NewtonSystem


def iterate(model: DeviceModel, system: NewtonSystem, recipe: Recipe, referee: Referee, tol: float) -> None:
    """Run until the referee accepts an answer. However else it ends, the referee is shown the best point."""
    residuals = IterateResiduals(model)
    directions = Directions(model, system, residuals, recipe)
    method = METHODS[recipe.method](model, directions)
    point, spare, step = Vectors(model), Vectors(model), Step(0.0, 0.0)
    is_poor = _start(point, model, system, recipe)
    method.start(point)
    stopping = Stopping(
        model, residuals, referee, tol, Progress(method.patience, recipe.homogeneous, is_poor)
    )
    try:
        while not stopping.is_settled(point, now := residuals.measure(point), step):
            referee.check_limits()
            method.linearise(point, now, stopping.goal)
            # The best iterate is never written over, so it is whole whenever the solve is stopped.
            following, spare = (spare, point) if point is stopping.best else (point, spare)
            step = method.advance(point, now, following)
            point = following
    finally:
        stopping.offer_best()


def _start(point: Vectors, model: DeviceModel, system: NewtonSystem, recipe: Recipe) -> StepTest | None:
    """Set the first iterate. If another start is waiting, returns the sign that this one was poor."""
    if recipe.earlier is not None and set_warm_point(point, model, recipe.earlier):
        return is_jammed
    if recipe.start is None:
        set_starting_point(point, model, system, recipe.dual_scale)
    else:
        set_given_point(point, model, recipe.start)
    return is_outgrown if recipe.on_trial else None
