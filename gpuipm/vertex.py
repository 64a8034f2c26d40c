"""Replaces a verified interior optimum by a verified vertex, or leaves it and says why."""

from gpuipm import verify
from gpuipm.clock import OutOfTime
from gpuipm.crossover import CrossoverFailure, clean_up, cross_over
from gpuipm.referee import Findings
from gpuipm.result import Basis
from gpuipm.run import Run

SIMPLEX_TOLERANCES = 1e-9, 1e-11, 1e-13  # the next is tried if the vertex fails verification


def find_vertex(findings: Findings, run: Run) -> None:
    try:
        with run.clock.phase("crossover"):
            _verified_vertex(findings, _nearly_optimal_basis(findings, run), run)
    except CrossoverFailure as failure:
        cause = f"failed: {failure}"
    except OutOfTime:
        cause = f"stopped at the time limit of {run.options.time_limit:g} seconds"
    except KeyboardInterrupt:
        cause = "was interrupted"
    except MemoryError:
        cause = "ran out of memory"
    else:
        return
    run.remarks.append(f"Crossover {cause}. This is the interior solution, with no basis.")


def _nearly_optimal_basis(findings: Findings, run: Run) -> Basis:
    assert findings.point is not None
    if findings.reduced is None:
        return cross_over(findings.problem, findings.point, run.clock, run.log.note)[1]
    presolved, point = findings.reduced
    return presolved.restore_basis(*cross_over(presolved.problem, point, run.clock, run.log.note))[1]


def _verified_vertex(findings: Findings, basis: Basis, run: Run) -> None:
    for tolerance in SIMPLEX_TOLERANCES:
        vertex, basis = clean_up(findings.problem, basis, run.clock, run.log.note, tolerance)
        residuals = verify.measure(findings.problem, vertex)
        error = verify.overall_error(residuals)
        if error <= run.options.tol:
            findings.point, findings.basis, findings.reduced = vertex, basis, None
            findings.residuals, findings.error = residuals, error
            return
    raise CrossoverFailure(f"its vertex is optimal only to {error:.1e}")
