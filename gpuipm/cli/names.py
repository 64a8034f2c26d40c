"""What to call a row or a column in a report. One with no name goes by its position, from 0."""

from gpuipm.problem import Problem


def row_name(problem: Problem, i: int) -> str:
    return str(i) if problem.row_names is None else problem.row_names[i]


def column_name(problem: Problem, j: int) -> str:
    return str(j) if problem.col_names is None else problem.col_names[j]
