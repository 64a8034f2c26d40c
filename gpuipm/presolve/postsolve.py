"""The stage that the rules make: the reduced model, and the steps that map its solutions back."""

import numpy as np

from gpuipm.presolve.model import Model, Verdict
from gpuipm.presolve.stage import Stage
from gpuipm.presolve.steps import Answer, States, state_at
from gpuipm.problem import Problem
from gpuipm.result import AT_LOWER, AT_UPPER, BASIC, Basis, Point
from gpuipm.support.arrays import Floats

Size = tuple[int, int, int]  # rows, columns and nonzeros


class Reduction(Stage):
    """`problem` has the original's `rows` and `columns`. `removed` gives what each rule removed.

    `dual_ray` or `primal_ray` is set, in the original's rows or columns, if a rule found one.
    """

    def __init__(self, original: Problem, model: Model, removed: dict[str, Size]) -> None:
        self.problem, self.removed, self.restores_basis = (
            model.as_problem(original),
            removed,
            model.needs_basis,
        )
        self.rows, self.columns = model.row_origin[model.row_alive], model.column_origin[model.column_alive]
        self.dual_ray: Floats | None = None
        self.primal_ray: Floats | None = None
        self._original, self._steps = original, model.steps[::-1]
        self._alive = model.row_alive, model.column_alive

    def accept(self, verdict: Verdict) -> None:
        if verdict.infeasible:
            self.dual_ray = self._undo_dual(verdict.ray).y
        else:
            self.primal_ray = self._undo_primal(verdict.ray).x

    def restore_point(self, point: Point) -> Point:
        answer = self._undo_dual(self._undo_primal(self._spread(point)))
        return Point(answer.x, answer.y, answer.z)

    def restore_dual_ray(self, ray: Floats) -> Floats:
        point = Point(np.zeros(len(self.columns)), ray, -(self.problem.A.T @ ray))
        return self._undo_dual(self._spread(point, is_ray=True)).y

    def restore_primal_ray(self, ray: Floats) -> Floats:
        return self._undo_primal(self._spread(Point(ray, np.zeros(len(self.rows)), 0 * ray), is_ray=True)).x

    def reduce_point(self, point: Point) -> Point:
        answer, (rows, columns) = Answer.blank(len(point.y), len(point.x)), self._alive
        answer.x[:], answer.y[:], answer.z[:] = point
        for step in reversed(self._steps):
            step.redo(answer)
        return Point(answer.x[columns], answer.y[rows], answer.z[columns])

    def restore_basis(self, point: Point, basis: Basis) -> tuple[Point, Basis]:
        """Return the original's vertex and basis. It needs `restores_basis`."""
        reduced, original, answer = self.problem, self._original, self._spread(point)
        rows, columns = self._alive
        answer.column_state[columns] = _by_dual(basis.columns, reduced.lower, reduced.upper, point.z)
        answer.row_state[rows] = _by_dual(basis.rows, reduced.row_lower, reduced.row_upper, point.y)
        for step in self._steps:
            step.undo_vertex(answer)
        state = answer.column_state
        places = [original.lower, original.upper, answer.x]
        x = np.select([state == AT_LOWER, state == AT_UPPER, state == BASIC], places)
        return Point(x, answer.y, answer.z), Basis(state, answer.row_state)

    def _spread(self, point: Point, *, is_ray: bool = False) -> Answer:
        rows, columns = self._alive
        answer = Answer.blank(len(rows), len(columns), is_ray=is_ray)
        answer.x[columns], answer.y[rows], answer.z[columns] = point
        return answer

    def _undo_primal(self, answer: Answer) -> Answer:
        with np.errstate(invalid="ignore", over="ignore"):  # a diverged point fails verification instead
            for step in self._steps:
                step.undo_primal(answer)
        return answer

    def _undo_dual(self, answer: Answer) -> Answer:
        with np.errstate(invalid="ignore", over="ignore"):
            for step in self._steps:
                step.undo_dual(answer)
        return answer


def _by_dual(states: States, lower: Floats, upper: Floats, duals: Floats) -> States:
    """Return the states, with each nonbasic fixed variable at the bound that its dual's sign indicates."""
    return np.where((lower == upper) & (states != BASIC), state_at(duals >= 0), states)
