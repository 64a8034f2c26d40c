"""The outcome of presolve: a sequence of stages, through which solutions are mapped back."""

import copy

import numpy as np

from gpuipm.presolve.differences import Differences
from gpuipm.presolve.dualize import Dual
from gpuipm.presolve.entries import mask_of
from gpuipm.presolve.folding import Quotient
from gpuipm.presolve.postsolve import Reduction, Size
from gpuipm.presolve.stage import Stage
from gpuipm.problem import Problem
from gpuipm.result import Point, ReducedPoint
from gpuipm.support.arrays import Floats


class Presolved:
    """`problem` is the model to solve. If `dualized`, its optimal value is minus the original's.

    `dual_ray` or `primal_ray` is set, in the original's rows or columns, if presolve found one.
    `removed` gives the rows, columns and nonzeros that each rule removed, and `folds` what each fold left.
    """

    def __init__(self, original: Problem) -> None:
        self.problem, self._shape = original, original.A.shape
        self.removed: dict[str, Size] = {}
        self.folds: list[Size] = []
        self.dual_ray: Floats | None = None
        self.primal_ray: Floats | None = None
        self._stages: list[Reduction | Quotient] = []
        self._last: Dual | Differences | None = None  # it has columns that are none of the original's
        self._rows, self._columns = map(np.arange, self._shape)  # the original's that the stages keep

    @property
    def dualized(self) -> bool:
        return isinstance(self._last, Dual)

    @property
    def has_ray(self) -> bool:
        return self.dual_ray is not None or self.primal_ray is not None

    def add_reduction(self, reduction: Reduction) -> None:
        if reduction.dual_ray is not None:
            self.dual_ray = self.restore_dual_ray(reduction.dual_ray)
        if reduction.primal_ray is not None:
            self.primal_ray = self.restore_primal_ray(reduction.primal_ray)
        for name, size in reduction.removed.items():
            self._count(name, size)
        self._add(reduction)

    def add_quotient(self, quotient: Quotient) -> None:
        self._count_change("folding", quotient.problem)
        self.folds.append((*quotient.problem.A.shape, quotient.problem.A.nnz))
        self._add(quotient)

    def reformulate(self, last: Dual | Differences) -> None:
        """Add the last stage."""
        if isinstance(last, Differences):
            self._count_change("row differences", last.problem)
        self._last, self.problem = last, last.problem

    def restore_point(self, point: Point) -> Point:
        for stage in self._backwards():
            point = stage.restore_point(point)
        return point

    def restore_dual_ray(self, ray: Floats) -> Floats:
        """Return the Farkas ray, from that of `problem` or, if dualized, from its improving ray."""
        for stage in self._backwards():
            ray = stage.restore_dual_ray(ray)
        return ray

    def restore_primal_ray(self, ray: Floats) -> Floats:
        """Return the improving ray, from that of `problem` or, if dualized, from its Farkas ray."""
        for stage in self._backwards():
            ray = stage.restore_primal_ray(ray)
        return ray

    def for_crossover(self, point: Point) -> tuple[Reduction, Point]:
        """Return the first stage, which is unfolded and can restore a basis, and this point mapped to it."""
        first = self._stages[0]
        if not isinstance(first, Reduction) or not first.restores_basis:
            raise ValueError("a basis can be restored only after presolve with needs_basis=True")
        for stage in self._backwards()[:-1]:
            point = stage.restore_point(point)
        return first, point

    def labelled(self, point: Point) -> ReducedPoint:
        """Return a point of `problem` in the form that a result keeps for a warm start."""
        if isinstance(self._last, Differences):
            point = self._last.restore_point(point)
        m, n = self._shape
        return ReducedPoint(point, mask_of(self._rows, m), mask_of(self._columns, n), self.dualized)

    def reduced_points(self, point: Point, earlier: ReducedPoint | None) -> list[Point]:
        """Return estimates of the point of `problem` that corresponds to a point of the original.

        The first loses the duals of rows that were removed as redundant. `earlier`, the reduced point of a
        related model, is exact wherever that model's presolve made the same reductions as this one.
        """
        for stage in self._stages:
            point = stage.reduce_point(point)
        guesses = [point]
        if earlier is not None and not earlier.dualized:
            x, y, z = copy.deepcopy(point)
            for part, known, had, kept in (
                (x, earlier.point.x, earlier.columns, self._columns),
                (y, earlier.point.y, earlier.rows, self._rows),
                (z, earlier.point.z, earlier.columns, self._columns),
            ):
                part[had[kept]] = known[mask_of(kept, len(had))[had]]
            guesses.append(Point(x, y, z))
        if self._last is not None:
            guesses = [self._last.reduce_point(guess) for guess in guesses]
        both_dualized = earlier is not None and earlier.dualized and self.dualized
        if earlier and both_dualized and (len(earlier.point.y), len(earlier.point.x)) == self.problem.A.shape:
            guesses.append(earlier.point)
        return guesses

    def _add(self, stage: Reduction | Quotient) -> None:
        self._stages.append(stage)
        self._rows, self._columns = self._rows[stage.rows], self._columns[stage.columns]
        self.problem = stage.problem

    def _backwards(self) -> list[Stage]:
        return [stage for stage in (self._last, *reversed(self._stages)) if stage is not None]

    def _count_change(self, name: str, problem: Problem) -> None:
        old, new = self.problem.A, problem.A
        self._count(name, (old.shape[0] - new.shape[0], old.shape[1] - new.shape[1], old.nnz - new.nnz))

    def _count(self, name: str, size: Size) -> None:
        rows, columns, nonzeros = self.removed.get(name, (0, 0, 0))
        self.removed[name] = rows + size[0], columns + size[1], nonzeros + size[2]
