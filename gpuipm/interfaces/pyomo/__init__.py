"""Importing this package makes `SolverFactory("gpuipm")` work, in Pyomo's classic and new interfaces.

This file has the two solvers. `matrix_form.py` reads the model, and `results.py` hands the answer back.
"""

import datetime
import io
import os
import time
from collections.abc import Sequence
from typing import Any

from gpuipm import __version__
from gpuipm.errors import ModelError, warn
from gpuipm.interfaces.common import FilePath, has_point, importing, logging_to, release
from gpuipm.result import Status
from gpuipm.solver import solve
from gpuipm.support.log import copied_to

with importing("pyomo"):
    import pyomo.environ  # noqa: F401 - loads the plugins that the classic interface needs
    from pyomo.common.config import Bool, ConfigValue
    from pyomo.contrib.solver.common import util
    from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
    from pyomo.contrib.solver.common.config import SolverConfig
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results
    from pyomo.core.staleflag import StaleFlagManager

    from gpuipm.interfaces.pyomo.matrix_form import MatrixForm
    from gpuipm.interfaces.pyomo.results import as_results

__all__ = ["GPUIPM", "register"]

_SUFFIXES = "dual", "rc"


class _Refusal(ModelError, util.IncompatibleModelError):
    """The model is one that gpuipm does not solve."""


class GPUIPM(SolverBase):
    """gpuipm as a Pyomo solver, registered under the name "gpuipm".

    `solver_options` (`options` in the classic interface) takes the options of `gpuipm.solve`. In the new
    interface, `results.extra_info.result` is the `gpuipm.Result`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import gpuipm.interfaces.pyomo
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(bounds=(0, None))
    >>> model.cost = pyo.Objective(expr=4 * model.x)
    >>> model.demand = pyo.Constraint(expr=2 * model.x >= 3)
    >>> results = pyo.SolverFactory("gpuipm").solve(model, options={"tol": 1e-9})
    >>> print(results.solver.termination_condition, round(model.x.value, 6))
    optimal 1.5
    """

    CONFIG = SolverConfig()
    CONFIG.declare("logfile", ConfigValue(None, os.fspath, "A file to which the log is written."))
    CONFIG.declare("warmstart", ConfigValue(False, Bool, "Whether to start from the variables' values."))
    _raises_without_a_point = True

    def available(self) -> Availability:
        """Report that the solver is available, since it needs no separate program or licence."""
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """Return gpuipm's version as a tuple of integers."""
        return release(__version__)

    def solve(self, model: Any, **settings: Any) -> Results:
        """Solve the model with Pyomo's usual settings, such as `tee`, `time_limit` and `solver_options`."""
        began, started = datetime.datetime.now(datetime.UTC), time.perf_counter()
        config = self.config(value=settings, preserve_implicit=True)
        try:
            form = MatrixForm(model)
        except ModelError as error:
            raise _Refusal(str(error)) from None
        StaleFlagManager.mark_all_as_stale()
        options = {"time_limit": config.time_limit, "threads": config.threads} | config.solver_options.value()
        if config.tee:
            options["verbose"] = False  # The log would be printed twice.
        if config.warmstart:
            options.setdefault("warm_start", [variable.value or 0.0 for variable in form.columns])
        log = io.StringIO()
        with logging_to(config.logfile), copied_to(log, *config.tee):
            result = solve(form.problem, **options)

        results = as_results(model, form, result, options.get("tol"))
        results.solver_log = log.getvalue()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.timing_info.start_timestamp = began
        results.timing_info.wall_time = time.perf_counter() - started
        if config.raise_exception_on_nonoptimal_result and result.status != Status.OPTIMAL:
            raise util.NoOptimalSolutionError
        if config.load_solutions and has_point(result):
            results.solution_loader.load_solution()
        elif config.load_solutions and self._raises_without_a_point:
            raise util.NoFeasibleSolutionError
        return results


class _Classic(LegacySolverWrapper, GPUIPM):
    """The solver of the classic interface. It takes the arguments that Pyomo's own wrapper refuses."""

    def __init__(self, solver_io: str | None = None, **settings: Any) -> None:
        super().__init__(**settings)
        # A caller that names a file format, as oemof does, expects what Pyomo's file-based solvers do: they
        # return the status of an infeasible model, and load nothing.
        self._raises_without_a_point = solver_io is None

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *positional: Any,
        solver_io: str | None = None,
        warmstart: bool | None = None,
        logfile: FilePath | None = None,
        suffixes: Sequence[str] | None = None,
        **settings: Any,
    ) -> Any:
        if others := [name for name in suffixes or () if name not in _SUFFIXES]:
            warn(f"gpuipm fills only the suffixes {' and '.join(_SUFFIXES)}, not {', '.join(others)}")
        config = self.config
        before = config.warmstart, config.logfile, self._raises_without_a_point
        config.warmstart = config.warmstart if warmstart is None else warmstart
        config.logfile = logfile or config.logfile
        self._raises_without_a_point &= solver_io is None
        try:
            return super().solve(model, *positional, **settings)
        finally:
            config.warmstart, config.logfile, self._raises_without_a_point = before


def register() -> None:
    """Make "gpuipm" a name that both of Pyomo's `SolverFactory` know. Importing this module already does so.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import gpuipm.interfaces.pyomo
    >>> gpuipm.interfaces.pyomo.register()
    >>> pyo.SolverFactory("gpuipm").available()
    True
    """
    SolverFactory.register("gpuipm", doc="The gpuipm interior-point solver")(GPUIPM, _Classic)


register()
