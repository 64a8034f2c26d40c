"""The last stage: turn the best solution into a Result, with its status and message."""

import math

from gpuipm.pipeline.diagnosis import failure_advice, largest_violation
from gpuipm.pipeline.run import Run
from gpuipm.pipeline.solution import Solution
from gpuipm.problem import objective_value
from gpuipm.result import Result, Status
from gpuipm.verification.residuals import measure

NEARLY_OPTIMAL = 1e-4


def make_result(run: Run, device: str) -> Result:
    """What has been proved decides the status. Only failing that does the reason for stopping."""
    best, sense = run.best, run.sense
    problem, point = best.verifier.problem, best.point or best.verifier.origin()
    status, message = _status(best, run)
    no_optimum = {Status.INFEASIBLE: math.nan, Status.UNBOUNDED: -math.inf}
    objective = no_optimum.get(status, objective_value(problem, point.x))
    is_interior = status == Status.OPTIMAL and best.basis is None and not best.is_complementary
    if run.options.finite_termination and is_interior:
        run.remarks.append("Finite termination did not succeed. This is the interior solution.")
    if run.options.crossover and is_interior and run.stop is not None:
        run.remarks.append(f"{run.stop[1]} This is the interior solution, with no basis.")
    run.stats.seconds = run.clock.totals()
    result = Result(
        status=status,
        objective=sense * objective + 0.0,
        x=point.x,
        y=sense * point.y + 0.0,
        z=sense * point.z + 0.0,
        dual_ray=best.dual_ray if status == Status.INFEASIBLE else None,
        primal_ray=best.primal_ray if status == Status.UNBOUNDED else None,
        basis=best.basis,
        iterations=run.iterations,
        device=device,
        message=" ".join([message, *run.remarks]),
        residuals=best.errors.residuals if best.errors else measure(problem, point),
        history=run.history,
        stats=run.stats,
        _reduced=best.reduced and best.reduced[0].labelled(best.reduced[1]),
    )
    run.log.result(result.message)
    return result


def _status(best: Solution, run: Run) -> tuple[Status, str]:
    tol = run.options.tol
    is_final = best.is_conclusive or run.stop is None or run.stop[0] == Status.NUMERICAL_ERROR
    if best.dual_ray is not None and is_final:
        return Status.INFEASIBLE, (
            "Infeasible: dual_ray is a verified proof that no x meets all rows and bounds."
            " An irreducible infeasible subset (IIS) names the conflict."
        )
    if best.primal_ray is not None and best.proves_unbounded:
        claim = "Unbounded: x is feasible, and the objective improves without end along primal_ray."
        return Status.UNBOUNDED, f"{claim} {largest_violation(best)}" if best.errors else claim
    if best.errors is not None and best.is_optimal and is_final:
        rounding = ", apart from the rounding of large terms" if best.errors.strict_error > tol else ""
        claim = f"Optimal: verified to {tol:g} on the model as given{rounding}."
        return Status.OPTIMAL, f"{claim} {largest_violation(best)}"
    assert run.stop is not None
    status, message = run.stop
    if best.primal_ray is not None:
        message += " The model has no optimum, but it is not known whether it is feasible."
    if status != Status.NUMERICAL_ERROR:
        return status, message
    if best.point is not None:
        message += (
            f" The best point is optimal to {best.error:.1e}, not to tol={tol:g}. {largest_violation(best)}"
        )
    status = Status.INACCURATE if best.error <= NEARLY_OPTIMAL else Status.NUMERICAL_ERROR
    return status, f"{message} {failure_advice(best)}"
