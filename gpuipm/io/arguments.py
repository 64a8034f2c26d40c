"""The check on a model that is given to a writer, or to the reader of a basis."""

from typing import Any

from gpuipm.errors import ModelError
from gpuipm.problem import Problem, rechecked


def checked_problem(problem: Any) -> Problem:
    """Its fields may have been changed since it was made, as A to a matrix that is stored by rows."""
    if not isinstance(problem, Problem):
        raise ModelError(f"problem must be a gpuipm.Problem, not {type(problem).__name__}")
    return rechecked(problem)
