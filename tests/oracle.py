"""HiGHS as an oracle, and checks of an answer that share no code with the package."""

import highspy
import numpy as np


def highs_with(problem, **options):
    highs, lp = highspy.Highs(), highspy.HighsLp()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    lp.num_row_, lp.num_col_ = problem.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.c, problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_, lp.offset_ = problem.row_lower, problem.row_upper, problem.offset
    lp.sense_ = highspy.ObjSense.kMaximize if problem.maximize else highspy.ObjSense.kMinimize
    matrix = lp.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = problem.A.indptr, problem.A.indices, problem.A.data
    highs.passModel(lp)
    return highs


def oracle(problem):
    """(status, objective). Feasibility is settled first, so a doubly infeasible model is infeasible."""
    if np.any(problem.lower > problem.upper) or np.any(problem.row_lower > problem.row_upper):
        return "infeasible", np.nan
    n = len(problem.c)
    if n == 0:
        feasible = np.all(problem.row_lower <= 0) and np.all(problem.row_upper >= 0)
        return ("optimal", problem.offset) if feasible else ("infeasible", np.nan)
    highs = highs_with(problem, presolve="off", solver="simplex")
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return "optimal", highs.getInfo().objective_function_value
    highs = highs_with(problem, presolve="off", solver="simplex")
    highs.changeColsCost(n, np.arange(n), np.zeros(n))
    highs.run()
    feasible = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return ("unbounded" if feasible else "infeasible"), np.nan


def leaned_on(multipliers, lower, upper):
    """The sum of multiplier times bound, and the largest multiplier whose bound is infinite."""
    bounds = np.where(multipliers > 0, lower, upper)
    exists = np.isfinite(bounds)
    return multipliers[exists] @ bounds[exists], np.abs(multipliers[~exists]).max(initial=0)


def assert_feasible(problem, x, tol=1e-6):
    activity, slack = problem.A @ x, tol * (1 + abs(problem.A) @ np.abs(x))
    assert np.all(activity >= problem.row_lower - slack) and np.all(activity <= problem.row_upper + slack)
    slack = tol * (1 + np.abs(x))
    assert np.all(x >= problem.lower - slack) and np.all(x <= problem.upper + slack)


def assert_optimal(problem, x, y, z, tol=1e-6):
    assert_feasible(problem, x, tol)
    sense = -1 if problem.maximize else 1
    Qx = np.zeros_like(x) if problem.Q is None else problem.Q @ x
    terms = 1 + np.abs(problem.c) + np.abs(Qx) + abs(problem.A).T @ np.abs(y)
    assert np.all(np.abs(problem.c + Qx - problem.A.T @ y - z) <= tol * terms)
    rows, stray_rows = leaned_on(sense * y, problem.row_lower, problem.row_upper)
    columns, stray_columns = leaned_on(sense * z, problem.lower, problem.upper)
    assert max(stray_rows, stray_columns) <= tol * terms.max(initial=1)
    value, dual_value = (problem.c + Qx / 2) @ x, sense * (rows + columns) - x @ Qx / 2
    assert abs(value - dual_value) <= tol * (1 + max(abs(value), abs(value + problem.offset)))


def assert_proves_infeasible(problem, ray, tol=1e-6):
    rows, stray_rows = leaned_on(ray, problem.row_lower, problem.row_upper)
    columns, stray_columns = leaned_on(-(problem.A.T @ ray), problem.lower, problem.upper)
    assert rows + columns > 0
    assert max(stray_rows, stray_columns) <= tol * (rows + columns)


def assert_proves_unbounded(problem, ray, tol=1e-6):
    gain = problem.c @ ray * (1 if problem.maximize else -1)
    assert gain > 0
    assert problem.Q is None or np.all(np.abs(problem.Q @ ray) <= tol * gain)
    for move, lower, upper in (
        (ray, problem.lower, problem.upper),
        (problem.A @ ray, problem.row_lower, problem.row_upper),
    ):
        assert np.all(move[np.isfinite(lower)] >= -tol * gain)
        assert np.all(move[np.isfinite(upper)] <= tol * gain)


def assert_answers(problem, result, status, objective=None):
    """The result has this status and objective, and whatever it claims holds on the problem."""
    assert result.status == status, result.message
    if status == "optimal":
        assert abs(result.objective - objective) <= 1e-6 * (1 + abs(objective))
        assert_optimal(problem, result.x, result.y, result.z)
    elif status == "infeasible":
        assert_proves_infeasible(problem, result.dual_ray)
    else:
        assert_proves_unbounded(problem, result.primal_ray)
        assert_feasible(problem, result.x)
