"""Makes the Newton system that suits the model, the device and the options.

`foresee` does the part that needs no device, and leaves its findings in a workspace for `choose_system`.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.prices import NOMINAL, Prices
from gpuipm.errors import DeviceError, InsufficientMemoryError, OptionError
from gpuipm.newton.contract import Context, NewtonSystem
from gpuipm.newton.direct.costs import Plan
from gpuipm.newton.direct.formulation import formulate
from gpuipm.newton.direct.planning import plan_factorisation
from gpuipm.newton.direct.split_columns import SplitSystem
from gpuipm.newton.direct.system import DirectSystem
from gpuipm.newton.direct.workspace import Workspace
from gpuipm.newton.iterative import networks
from gpuipm.newton.iterative.adaptive import AdaptiveSystem
from gpuipm.newton.iterative.pcg import PcgSystem, Rescue
from gpuipm.newton.ordering.orderings import find_ordering
from gpuipm.newton.outlook import NETWORK_STEPS, SOLVES_PER_FACTOR, Outlook, step_seconds
from gpuipm.options import Options
from gpuipm.support.clock import Clock
from gpuipm.support.log import Log

SURELY = 10.0  # how far the separator's cost must pass a limit for the ordering not to be tried


def foresee(
    A: sp.csc_array,
    coupling: sp.csc_array | None,
    options: Options,
    prices: Prices,
    clock: Clock,
    workspace: Workspace,
    most_flops: float = math.inf,
) -> Outlook:
    """Plan the Newton system for a device with these prices, and allocate no factor.

    Raises TooManyFlops if the model is no network, and its factor would take more than `most_flops`.
    """
    wanted = options.linear_solver
    survey = _Survey(A, coupling, options, prices, clock, workspace)
    may_iterate = wanted in ("auto", "pcg") and coupling is None
    plan = None
    is_refused = coupling is not None and not prices.factors_indefinite
    if not (wanted == "pcg" or is_refused or (may_iterate and survey.network_cost())):
        limit = math.inf if survey.is_network else most_flops
        found = survey.plan("cholesky" if wanted == "adaptive" else wanted, limit)
        plan = found if isinstance(found, Plan) else None
    return Outlook(A, plan, survey.is_network, may_iterate)


def choose_system(
    context: Context,
    options: Options,
    coupling: sp.csc_array | None = None,
    workspace: Workspace | None = None,
    prices: Prices = NOMINAL,
) -> NewtonSystem:
    """The choice is noted in the context's `stats`.

    `coupling` is the off-diagonal part of Q, and `prices` are the device's. A factorisation takes what it
    can from `workspace`.
    """
    return _Chooser(context, options, coupling, workspace, prices).choose()


class _Survey:
    """What the pattern says about the ways to solve. The workspace remembers each answer."""

    def __init__(
        self,
        A: sp.csc_array,
        coupling: sp.csc_array | None,
        options: Options,
        prices: Prices,
        clock: Clock,
        workspace: Workspace,
    ) -> None:
        self.A, self.coupling, self.options, self.clock = A, coupling, options, clock
        self._recall = partial(workspace.recall, (A, coupling))
        # cuSOLVER's sparse factorisation is no faster than a CPU's.
        indefinite = prices.factors_indefinite
        self.prices = prices if prices.is_gpu and indefinite else NOMINAL
        if not indefinite:
            self.prices = replace(NOMINAL, factors_indefinite=False)

    @property
    def is_network(self) -> bool:
        return self._recall("is network", lambda: networks.is_network(self.A))

    def network_cost(self) -> str:
        """The flops of a network's factor, in words, if conjugate gradients are cheaper; else nothing."""
        return self._recall("network", lambda: self.too_costly(NETWORK_STEPS) if self.is_network else "")

    def plan(self, linear_solver: str, most_flops: float = math.inf) -> Plan | str:
        """The plan, or why there can be none. One that was made at another device's prices will do."""

        def make() -> Plan | str:
            options = self.options
            if linear_solver != options.linear_solver:
                options = replace(options, linear_solver=linear_solver)
            try:
                with self.clock.phase("ordering"):
                    return plan_factorisation(
                        self.A, options, self.prices, self.clock, self.coupling, most_flops
                    )
            except InsufficientMemoryError as error:
                return str(error)

        found = self._recall(("plan", linear_solver), make)
        if isinstance(found, str) or found.prices is self.prices:
            return found
        is_plain = found.split is None and not len(found.formulation.kept)
        if not is_plain and found.prices.factors_indefinite != self.prices.factors_indefinite:
            return self._recall(("plan for the other library", linear_solver), make)
        return replace(found, prices=self.prices)

    def too_costly(self, steps: float) -> str:
        """A network factor's flops, in words, if solves of this many steps are cheaper; else nothing."""
        A, (rows, columns) = self.A, self.A.shape
        limit = SOLVES_PER_FACTOR * steps * step_seconds(A, self.prices) * self.prices.flop_rate
        if rows**3 / 3 <= limit:
            return ""
        with self.clock.phase("ordering"):
            if (flops := networks.separator_size(A) ** 3 / 3) > SURELY * limit:
                return f"about {flops:.0e} flops"
            normal = formulate(A, np.zeros(columns, dtype=bool), self.clock, limit)
            ordering = normal and find_ordering(normal.pattern, "min-degree", self.clock, limit)
        return "" if ordering and ordering.flops <= limit else f"over {limit:.0e} flops"


class _Chooser:
    def __init__(
        self,
        context: Context,
        options: Options,
        coupling: sp.csc_array | None,
        workspace: Workspace | None,
        prices: Prices,
    ) -> None:
        self.context, self.options, self.coupling, self.workspace = context, options, coupling, workspace
        self.device, self.A, self.clock, self.stats = context.device, context.A, context.clock, context.stats
        self.log = Log(options.verbose)
        if prices.factors_indefinite != self.device.factors_indefinite:
            prices = replace(prices, factors_indefinite=self.device.factors_indefinite)
        self.survey = _Survey(self.A, coupling, options, prices, self.clock, workspace or Workspace())

    def choose(self) -> NewtonSystem:
        wanted, device = self.options.linear_solver, self.device
        self.stats.preconditioner = "none"
        if wanted == "augmented" and not device.factors_indefinite:
            raise OptionError(
                f"linear_solver='augmented' needs cuDSS on {device.name}; use 'auto' or 'cholesky'"
            )
        if self.coupling is not None:
            return self._coupled()
        if wanted == "pcg":
            return self._pcg("as asked", None)
        if wanted == "adaptive":
            return self._adaptive()
        if wanted != "auto":
            return self._direct(wanted, "as asked")
        if cost := self.survey.network_cost():
            return self._pcg(f"a network whose factor would take {cost}", self._rescue)
        try:
            return self._direct(wanted, "cheapest by symbolic analysis")
        except InsufficientMemoryError as error:
            reason = f"the factor does not fit: {error}"
        return self._pcg(reason, None)

    def _direct(self, linear_solver: str, reason: str) -> NewtonSystem:
        stats, workspace, plan = self.stats, self.workspace, self.survey.plan(linear_solver)
        if isinstance(plan, str):
            raise InsufficientMemoryError(plan)
        if workspace is not None:
            workspace.use(self.device)
        system: NewtonSystem
        if (split := plan.split) is None:
            system = DirectSystem(self.context, plan, workspace)
        else:
            context = self.context._replace(A=split.A, on_device=self.device.matrix(split.A))
            system = SplitSystem(self.device, self.A.shape, split, DirectSystem(context, plan, workspace))
            reason += f"; dense columns split, with {split.A.shape[0] - self.A.shape[0]:,} linking rows"
        if (kept := len(plan.formulation.kept)) and plan.name == "cholesky":
            reason += f"; {kept} dense columns in a Schur complement"
        stats.linear_solver = linear_solver if linear_solver == "split-columns" else plan.name
        stats.linear_solver_reason = reason
        stats.ordering = plan.ordering.name
        stats.factor_nonzeros, stats.factor_flops = plan.ordering.nonzeros, plan.ordering.flops
        return system

    def _coupled(self) -> NewtonSystem:
        if (wanted := self.options.linear_solver) in ("pcg", "adaptive", "split-columns"):
            raise OptionError(f"linear_solver={wanted!r} needs a diagonal Q; use 'auto' or 'augmented'")
        if not self.device.factors_indefinite:
            raise DeviceError("a Q that is not diagonal needs cuDSS; `gpuipm doctor` says how to install it")
        return self._direct(wanted, "Q is not diagonal")

    def _adaptive(self) -> NewtonSystem:
        direct = self._direct("cholesky", "as asked")
        self.stats.linear_solver, self.stats.preconditioner = "adaptive", "earlier factor"
        return AdaptiveSystem(self.context, direct)

    def _pcg(self, reason: str, rescue: Rescue | None) -> NewtonSystem:
        stats, names = self.stats, [self.options.preconditioner]
        if names == ["auto"]:
            names = ["diagonal", "spanning-tree" if self.survey.is_network else "incomplete-cholesky"]
        stats.linear_solver, stats.linear_solver_reason = "pcg", reason
        stats.ordering, stats.factor_nonzeros, stats.factor_flops = "none", 0, 0.0
        return PcgSystem(self.context, names, rescue, self.log)

    def _rescue(self, steps: float, cause: str) -> NewtonSystem | None:
        """A factor, if one fits and costs less than solves of this many steps."""
        if steps < math.inf and self.survey.too_costly(steps):
            return None
        try:
            system = self._direct(self.options.linear_solver, cause)
        except InsufficientMemoryError as error:
            self.log.note(f"{cause}, but goes on, as the factor does not fit: {error}")
            return None
        self.log.note(f"Newton system: {self.stats.linear_solver} ({self.stats.linear_solver_reason})")
        return system
