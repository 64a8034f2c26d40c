"""Solves a sequence of related models, keeping from each solve what the next can use."""

import copy
import weakref
from collections.abc import Iterable
from dataclasses import replace
from types import TracebackType
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from gpuipm.batch import growth
from gpuipm.devices.selection import Placement, move_to_gpu
from gpuipm.errors import DeviceError, ModelError, own_memory_errors
from gpuipm.newton.direct.workspace import Workspace
from gpuipm.options import Options, SolveOptions, parse_options
from gpuipm.problem import Problem, rechecked
from gpuipm.result import Basis, Result, Status
from gpuipm.solver import solve_on
from gpuipm.support import inputs
from gpuipm.support.clock import Clock

UPDATABLE = ("c", "A", "row_lower", "row_upper", "lower", "upper", "offset", "Q")


class Solver:
    """A solver for a sequence of related models: `solve`, change the model, and `solve` again.

    `update` replaces data, and `add_rows` and `add_columns` make the model larger. Each solve starts from the
    last optimum. It reuses the ordering, the symbolic factorisation and the device's memory where they are
    still valid. `close`, or a `with` block, releases them early.

    With `crossover=True`, each solve leaves a basis, and the next pivots from it while that is quicker.

    Parameters
    ----------
    problem : Problem
        The first model. It is copied.
    **options
        The options of `gpuipm.solve`. They apply to every solve.

    Examples
    --------
    >>> with gpuipm.Solver(gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=4, row_upper=None)) as solver:
    ...     for demand in (4, 6):
    ...         solver.update(row_lower=demand)
    ...         print(round(solver.solve().objective, 6))
    2.0
    3.0
    """

    @own_memory_errors()
    def __init__(self, problem: Problem, **options: Unpack[SolveOptions]) -> None:
        if not isinstance(problem, Problem):
            raise ModelError(f"Solver takes a Problem, not {type(problem).__name__}")
        self._options = parse_options(options)
        self._problem = copy.deepcopy(rechecked(problem))
        self._start = self._options.warm_start
        self._earlier_shapes: set[tuple[int, int]] = set()
        self._solves_without_basis, self._next_pause = 0, 1
        self._clock, self._workspace = Clock(), Workspace()
        self._placement: Placement | None = None

    @property
    def problem(self) -> Problem:
        """A copy of the model, with every update so far.

        Examples
        --------
        >>> solver = gpuipm.Solver(gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=4, row_upper=4))
        >>> solver.problem.c
        array([1., 1.])
        """
        return copy.deepcopy(self._problem)

    @own_memory_errors()
    def update(self, **changes: Any) -> None:
        """Replace parts of the model. Only `add_rows` and `add_columns` change its size.

        Parameters
        ----------
        **changes
            Any of c, A, row_lower, row_upper, lower, upper, offset and Q, as `Problem` takes them.

        Raises
        ------
        ModelError
            If a value is not valid. The model then stays as it was.

        Examples
        --------
        >>> solver = gpuipm.Solver(gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=4, row_upper=4))
        >>> solver.update(c=[1, 3], upper=10)
        >>> solver.solve().x.round(6)
        array([4., 0.])
        """
        changed = copy.copy(self._problem)
        for name, value in changes.items():
            if name not in UPDATABLE:
                raise ModelError(f"update cannot change {name!r}; it takes {', '.join(UPDATABLE)}")
            setattr(
                changed, name, inputs.as_matrix("A", value, len(self._problem.c)) if name == "A" else value
            )
        if changed.A.shape != self._problem.A.shape:
            raise ModelError(f"A has shape {changed.A.shape}, but the model's is {self._problem.A.shape}")
        self._problem = rechecked(changed)

    @own_memory_errors()
    def add_rows(self, A: Any, row_lower: Any, row_upper: Any, names: Iterable[str] | None = None) -> None:
        """Add the constraints row_lower <= A x <= row_upper after the model's rows.

        Parameters
        ----------
        A : array_like or sparse matrix, shape (k, n)
            The new rows, with an entry for each of the model's columns. A vector is one row.
        row_lower, row_upper : array_like, shape (k,)
            Their bounds. One number applies to all, and None is no bound.
        names : iterable of str, optional
            Their names. If only some rows have names, the others get R and their number.

        Raises
        ------
        ModelError
            If a value is not valid. The model then stays as it was.

        Examples
        --------
        >>> solver = gpuipm.Solver(gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=4, row_upper=4))
        >>> solver.solve().x.round(6)
        array([0., 2.])
        >>> solver.add_rows([[1, -1]], 1, None)
        >>> solver.solve().x.round(6)
        array([2., 1.])
        """
        self._grow_to(growth.with_rows(self._problem, A, row_lower, row_upper, names))

    @own_memory_errors()
    def add_columns(
        self, c: Any, A: Any, lower: Any = 0.0, upper: Any = np.inf, names: Iterable[str] | None = None
    ) -> None:
        """Add variables after the model's columns. In a QP, they have no quadratic cost.

        Parameters
        ----------
        c : array_like, shape (k,)
            Their costs. One number applies to all.
        A : array_like or sparse matrix, shape (m, k)
            The new columns, with an entry for each of the model's rows. A vector is one column.
        lower, upper : array_like, shape (k,), default 0 and inf
            Their bounds.
        names : iterable of str, optional
            Their names. If only some columns have names, the others get C and their number.

        Raises
        ------
        ModelError
            If a value is not valid. The model then stays as it was.

        Examples
        --------
        >>> solver = gpuipm.Solver(gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=4, row_upper=4))
        >>> solver.add_columns([1], [[4]])
        >>> solver.solve().x.round(6)
        array([0., 0., 1.])
        """
        self._grow_to(growth.with_columns(self._problem, c, A, lower, upper, names))

    def _grow_to(self, problem: Problem) -> None:
        self._earlier_shapes.add(self._problem.A.shape)
        self._earlier_shapes.discard(problem.A.shape)
        self._problem = problem

    @own_memory_errors()
    def solve(self, *, warm_start: Result | Basis | ArrayLike | bool = True) -> Result:
        """Solve the current model.

        Parameters
        ----------
        warm_start : bool, Result, array_like or Basis, default True
            True starts from the last optimum, if there is one, and False makes a cold start. A `Result`, a
            vector x or, for the simplex method, a `Basis` is used as the start. It may be from before rows or
            columns were added.

        Returns
        -------
        Result

        Examples
        --------
        >>> solver = gpuipm.Solver(gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=4, row_upper=4))
        >>> solver.solve(warm_start=False).x.round(6)
        array([0., 2.])
        """
        options = self._options_with(warm_start)
        self._clock.restart(options.time_limit)
        if self._placement is None:
            self._placement = Placement(self._options)
            self._release = weakref.finalize(self, _release, self._workspace, self._placement)
        try:
            with self._placement.in_use():
                result = solve_on(
                    self._placement, self._problem, options, self._clock, workspace=self._workspace
                )
        except (DeviceError, MemoryError):
            self.close()  # the next solve opens the device afresh
            raise
        if result.status == Status.OPTIMAL:
            self._remember(result)
        if self._problem._came_from_gpu:
            move_to_gpu(result)
        return result

    def _remember(self, optimum: Result) -> None:
        """Keep a copy as the next start, with the statistics of the last solve that had to factorise."""
        is_cheap = not optimum.stats.factorizations and isinstance(self._start, Result)
        stats = self._start.stats if is_cheap else optimum.stats
        basis = None if self._pauses_pivoting(optimum) else optimum.basis
        self._start = copy.deepcopy(replace(optimum, stats=stats, basis=basis, history=[]))

    def _pauses_pivoting(self, optimum: Result) -> bool:
        """Each time in a row that pivoting gives way, it is left out of twice as many solves."""
        if self._solves_without_basis:
            self._solves_without_basis -= 1
        elif "simplex" in optimum.stats.seconds and optimum.stats.factorizations:
            self._solves_without_basis, self._next_pause = self._next_pause, 2 * self._next_pause
        else:
            self._next_pause = 1
        return self._solves_without_basis > 0

    def _options_with(self, warm_start: Any) -> Options:
        if isinstance(warm_start, int | np.bool_) and warm_start in (0, 1):
            warm_start = self._start if warm_start else None
        checked = replace(self._options, warm_start=warm_start)
        if not self._earlier_shapes:
            return checked
        return replace(
            checked, warm_start=growth.extended(checked.warm_start, self._problem, self._earlier_shapes)
        )

    def close(self) -> None:
        """Release the device and its memory. A later solve acquires them again.

        Examples
        --------
        >>> solver = gpuipm.Solver(gpuipm.Problem(c=[1, 1], A=[[1, 2]], row_lower=4, row_upper=4))
        >>> print(solver.solve().status)
        optimal
        >>> solver.close()
        """
        if self._placement is not None:
            self._placement = None
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Solver of {self._problem!r}>"


def _release(workspace: Workspace, placement: Placement) -> None:
    with placement.in_use():
        workspace.close()
        placement.close()
