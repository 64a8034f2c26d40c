"""Converts a Pyomo model to a `Problem`."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.collections import ComponentMap
from pyomo.network import Port
from pyomo.repn import generate_standard_repn
from pyomo.repn.util import categorize_valid_components

from gpuipm.errors import ModelError
from gpuipm.interfaces.common import Rows, refuse_variables, symmetric_part
from gpuipm.problem import Problem

_UNDERSTOOD = {
    *(pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param),
    *(pyo.Set, pyo.RangeSet, pyo.Suffix, pyo.ExternalFunction, Port),
}


class MatrixForm:
    """A model as a Problem, with the variable of each column and the constraint of each row."""

    def __init__(self, model: Any) -> None:
        _refuse_other_components(model)
        self.columns = ComponentMap()
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise ModelError(f"only one objective may be active: {', '.join(o.name for o in objectives)} are")
        self.has_objective = bool(objectives)
        goal = generate_standard_repn(objectives[0].expr if objectives else 0.0, quadratic=True)
        if goal.nonlinear_expr is not None:
            raise ModelError(f"objective {objectives[0].name!r} is neither linear nor quadratic")
        costs = Rows()
        costs.add(self._numbered(goal.linear_vars), goal.linear_coefs)
        pairs = [self._numbered(pair[side] for pair in goal.quadratic_vars) for side in (0, 1)]
        rows, row_lower, row_upper = self._read_constraints()
        integer = (variable.name for variable in self.columns if not variable.is_continuous())
        refuse_variables("integer", integer, "The transformation core.relax_integer_vars relaxes them.")

        n, bounds = len(self.columns), [variable.bounds for variable in self.columns]
        self.problem = Problem(
            c=costs.matrix(n),
            A=rows.matrix(n),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=[lower for lower, _ in bounds],
            upper=[upper for _, upper in bounds],
            offset=goal.constant,
            maximize=self.has_objective and not objectives[0].is_minimizing(),
            Q=symmetric_part(2 * sp.coo_array((list(goal.quadratic_coefs), pairs), (n, n), dtype=float)),
        )

    def _numbered(self, variables: Iterable[Any]) -> list[int]:
        return [self.columns.setdefault(variable, len(self.columns)) for variable in variables]

    def _read_constraints(self) -> tuple[Rows, list[float | None], list[float | None]]:
        rows, row_lower, row_upper = Rows(), [], []
        for constraint in self.constraints:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = generate_standard_repn(body, quadratic=False)
            if not terms.is_linear():
                raise ModelError(f"constraint {constraint.name!r} is not linear")
            rows.add(self._numbered(terms.linear_vars), terms.linear_coefs)
            row_lower.append(None if lower is None else lower - terms.constant)
            row_upper.append(None if upper is None else upper - terms.constant)
        return rows, row_lower, row_upper


def _refuse_other_components(model: Any) -> None:
    """Raise a ModelError for a component such as a disjunction, as ignoring it would change the model."""
    _, others = categorize_valid_components(model, active=True, valid=_UNDERSTOOD)
    if found := [f"{kind.__name__} {parts[0].name!r}" for kind, parts in others.items()]:
        raise ModelError(f"gpuipm does not solve models with these components: {', '.join(found)}")
