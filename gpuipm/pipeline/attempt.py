"""One run of the interior-point loop: scale the model, choose its Newton system, and iterate."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from gpuipm.devices.contract import Device
from gpuipm.devices.prices import NOMINAL, Prices
from gpuipm.errors import DeviceError
from gpuipm.ipm.iterate import DeviceModel
from gpuipm.ipm.loop import iterate
from gpuipm.ipm.settings import Settings
from gpuipm.ipm.standard_form import StandardForm
from gpuipm.ipm.stopping import Stalled
from gpuipm.newton.chooser import choose_system, foresee
from gpuipm.newton.contract import BadPivots, Context, NewtonSystem, NumericalTrouble
from gpuipm.newton.direct.workspace import Workspace
from gpuipm.newton.hessian import off_diagonal
from gpuipm.newton.outlook import Outlook
from gpuipm.pipeline.checker import Hooks, IterateChecker
from gpuipm.pipeline.finite_termination import ProjectingChecker
from gpuipm.pipeline.run import Run
from gpuipm.pipeline.solution import Solution, Verifier
from gpuipm.presolve import Presolved
from gpuipm.problem import Problem

NEAR_OPTIMUM = 1e-4
AMPLE_BYTES_PER_ENTRY = 400


@dataclass(frozen=True, eq=False)
class Task:
    """A model for the loop. Its solutions go to `verifier`, through `presolved` if that is given."""

    verifier: Verifier
    presolved: Presolved | None = None
    hooks: Hooks | None = None
    workspace: Workspace | None = None

    @property
    def problem(self) -> Problem:
        """The model that the loop iterates on."""
        return self.verifier.problem if self.presolved is None else self.presolved.problem


class Attempt(NamedTuple):
    solution: Solution  # the best that it reached
    failure: str = ""  # why it ended, if it stalled
    scaled_error: float = 0.0  # the least that it reached on the scaled model, if it stalled
    has_poor_start: bool = False
    began_by_pdhg: bool = False

    @property
    def is_far(self) -> bool:
        """Whether it stalled so far from an optimum that the model may have none."""
        return min(self.scaled_error, self.solution.error) > NEAR_OPTIMUM and not self.solution.has_ray

    def or_better(self, earlier: "Attempt") -> "Attempt":
        """Return this attempt, with the earlier one's solution if that is better."""
        scaled_error = min(self.scaled_error, earlier.scaled_error)
        return Attempt(earlier.solution.or_better(self.solution), self.failure, scaled_error)


class Drafts:
    """The host's part of an attempt, which is done before a device is chosen: scaling and planning.

    The first model has a workspace to itself, since recovery may come back to it from another.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._first, self._others = run, Workspace(), Workspace()
        self._first_problem: Problem | None = None
        self._last: tuple[Task, bool, StandardForm] | None = None

    def form(self, task: Task, settings: Settings) -> StandardForm:
        if self._last is None or self._last[:2] != (task, settings.geometric_scaling):
            self._last = None
            with self._run.clock.phase("verification"):
                # Found later, they would add their working memory to the factor's.
                _ = task.verifier.units
            with self._run.clock.phase("scaling"):
                form = StandardForm(task.problem, settings.geometric_scaling)
            self._last = task, settings.geometric_scaling, form
        return self._last[2]

    def workspace(self, task: Task) -> Workspace:
        self._first_problem = self._first_problem or task.problem
        return task.workspace or (self._first if task.problem is self._first_problem else self._others)

    def outlook(
        self, task: Task, settings: Settings, prices: Prices, most_flops: float = math.inf
    ) -> Outlook:
        """Plan the Newton system at these prices. An attempt on any device then finds the plan made."""
        run, form = self._run, self.form(task, settings)
        coupling = None if form.Q is None else off_diagonal(form.Q)
        return foresee(form.A, coupling, run.options, prices, run.clock, self.workspace(task), most_flops)

    def release_factors(self, except_for: Task | None = None) -> None:
        for workspace in (self._first, self._others):
            if except_for is None or workspace is not self.workspace(except_for):
                workspace.release_factor()


class InteriorPoint:
    """Runs attempts on one device. It keeps the scaled model and its Newton system while they fit."""

    def __init__(
        self, device: Device, run: Run, prices: Prices = NOMINAL, drafts: Drafts | None = None
    ) -> None:
        self.device, self._run, self._prices, self._drafts = device, run, prices, drafts or Drafts(run)
        self._prepared: tuple[object, DeviceModel, NewtonSystem] | None = None
        self._was_refused = False

    def attempt(self, task: Task, settings: Settings) -> Attempt:
        run = self._run
        run.check_limits()
        on_face = run.options.finite_termination and task.hooks is None
        checker = (ProjectingChecker if on_face else IterateChecker)(
            task.verifier, task.presolved, task.hooks, run
        )
        iterations = run.iterations
        try:
            model, system = self._prepare(task, settings)
            with run.clock.phase("vector work"):
                iterate(model, system, settings, checker, task.verifier.tol)
        except Stalled as stall:
            return Attempt(checker.best, str(stall), stall.error, stall.has_poor_start)
        except NumericalTrouble as trouble:
            self._close_system()
            if isinstance(trouble, BadPivots) and not checker.best.is_conclusive:
                # One refusal in mid-solve may be the iterate's fault, so recovery has a turn first.
                if self._was_refused or run.iterations == iterations:
                    raise DeviceError(f"on {self.device.name}, {trouble}") from trouble
                self._was_refused = True
            return Attempt(checker.best, str(trouble), math.inf)
        return Attempt(checker.best)

    def close(self) -> None:
        self._close_system()
        self._drafts.release_factors()

    def _close_system(self) -> None:
        if self._prepared is not None:
            self._prepared[2].close()
        self._prepared = None

    def _prepare(self, task: Task, settings: Settings) -> tuple[DeviceModel, NewtonSystem]:
        key = task, settings.geometric_scaling, settings.linear_solver, settings.pivot_shift
        if self._prepared is None or self._prepared[0] != key:
            self._close_system()
            # A GPU's analysis is dear, so another model's factor stays there if memory is ample.
            prices, entries = self._prices, self._run.stats.factor_nonzeros
            if not prices.is_gpu or AMPLE_BYTES_PER_ENTRY * (entries + task.problem.A.nnz) > prices.memory:
                self._drafts.release_factors(except_for=task)
            form = self._drafts.form(task, settings)
            with self._run.clock.phase("scaling"):
                model = DeviceModel(self.device, form, task.verifier.nonconvexity)
            self._prepared = key, model, self._choose_system(model, settings, self._drafts.workspace(task))
        return self._prepared[1:]

    def _choose_system(self, model: DeviceModel, settings: Settings, workspace: Workspace) -> NewtonSystem:
        run, device = self._run, self.device
        options, stats = run.options, run.stats
        if settings.linear_solver is not None:
            options = replace(options, linear_solver=settings.linear_solver)
        context = Context(device, model.form.A, model.A, settings.pivot_shift, run.clock, stats)
        coupling = None if model.Q is None else model.Q.coupling
        system = choose_system(context, options, coupling, workspace, self._prices)
        run.log.note(f"Newton system on {device.name}: {stats.linear_solver} ({stats.linear_solver_reason})")
        if stats.factor_nonzeros:
            size = f"{stats.factor_nonzeros:,} nonzeros, {stats.factor_flops:.2g} flops"
            run.log.note(f"Factor: {size}, ordered by {stats.ordering}")
        return system
