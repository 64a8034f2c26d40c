"""The verified optima of a batch's members, kept in arrays until a `Result` is asked for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuipm.batch.lockstep.members import Members, device_of
from gpuipm.problem import Problem, column_label, row_label
from gpuipm.result import Iteration, Point, Residuals, Result, Stats, Status
from gpuipm.support import foreign
from gpuipm.support.arrays import Floats, Indices
from gpuipm.support.scalars import Scalar, namespace


class Facts(NamedTuple):
    """What is known of a member beside its point."""

    iterations: Scalar
    solves: Scalar
    objective: Scalar
    violation: Scalar
    violated: Scalar
    primal: Scalar  # These four are its `Residuals`.
    dual: Scalar
    gap: Scalar
    componentwise: Scalar


class Answers:
    """`point` has a row for each member, on the device that holds the members' data. It is NaN until solved.

    Several threads may add members at once.
    """

    def __init__(self, members: Members, tol: float) -> None:
        (m, n), count, xp = members.problem.A.shape, len(members), namespace(members.vectors["c"])
        with device_of(members.vectors["c"]):
            self.point = Point(*(xp.full((count, size), np.nan) for size in (n, m, n)))
        self.facts = Facts(*np.full((len(Facts._fields), count), np.nan))
        self.is_solved = np.zeros(count, dtype=bool)
        self.device, self.stats, self._tol = "cpu", Stats(), tol
        self._histories: list[list[Floats]] = [[]] * count  # each member's chunk's
        self._places = np.zeros(count, dtype=int)  # in those chunks

    def keep_history(self, indices: Indices, history: list[Floats]) -> None:
        self._places[indices] = np.arange(len(indices))
        for index in indices.tolist():
            self._histories[index] = history

    def add(self, indices: Indices, point: Point, facts: Facts) -> None:
        for array, rows in zip(self.point, point, strict=True):
            if isinstance(array, np.ndarray):
                array[indices] = foreign.on_host(rows)
            else:
                xp = namespace(array)
                if not foreign.is_on_gpu(rows) or rows.device.id != array.device.id:
                    rows = foreign.on_host(rows)
                with device_of(array):
                    array[xp.asarray(indices)] = xp.asarray(rows)
        for array, values in zip(self.facts, facts, strict=True):
            array[indices] = values
        self.is_solved[indices] = True  # This comes last, so that Ctrl-C leaves no member half written.

    def result(self, index: int, problem: Problem) -> Result:
        """Return the result of a member that is solved. `problem` has its names."""
        facts = Facts(*(array.item(index) for array in self.facts))
        iterations, place, columns = int(facts.iterations), self._places[index], problem.A.shape[1]
        lines = self._histories[index][: iterations + 1]
        x, y, z = (array[index].copy() for array in self.point)
        violation = "No row or bound is violated."
        if facts.violation > 0:
            k = int(facts.violated)
            label = column_label(problem, k) if k < columns else row_label(problem, k - columns)
            violation = f"The largest violation is {facts.violation:.1e}, in {label}."
        return Result(
            status=Status.OPTIMAL,
            objective=facts.objective,
            x=x,
            y=y,
            z=z,
            iterations=iterations,
            device=self.device,
            message=f"Optimal: verified to {self._tol:g} on the model as given. {violation}",
            residuals=Residuals(*facts[-4:]),
            history=[Iteration(count, *line[place].tolist()) for count, line in enumerate(lines)],
            stats=replace(
                self.stats,
                factorizations=iterations + 1,
                solves=int(facts.solves),
                seconds=dict(self.stats.seconds),
            ),
        )
