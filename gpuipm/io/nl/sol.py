"""The exchange with AMPL, Pyomo or JuMP: they write STUB.nl, call the solver, and read STUB.sol."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuipm.errors import ModelError
from gpuipm.io import messages, spelling
from gpuipm.io.limits import Limits
from gpuipm.io.nl import header
from gpuipm.io.nl.reader import read
from gpuipm.io.saving import save
from gpuipm.io.source import FilePath, load, path_text
from gpuipm.problem import Problem
from gpuipm.result import Result, Status
from gpuipm.support.arrays import Floats
from gpuipm.support.foreign import on_host

# The hundreds mean: solved, perhaps solved, infeasible, unbounded, stopped by a limit, and failed.
RESULT_CODES = {
    Status.OPTIMAL: 0,
    Status.INACCURATE: 100,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.INTERRUPTED: 402,
    Status.NUMERICAL_ERROR: 500,
}


class Stub(NamedTuple):
    """A model from STUB.nl, and what the answer needs besides the result."""

    problem: Problem
    header: header.Header
    sol_path: str


def read_stub(stub: FilePath, limits: Limits | None = None) -> Stub:
    """Read STUB.nl. Callers give the stub with or without that extension."""
    stem = path_text(stub).removesuffix(".nl")
    source = load(f"{stem}.nl", limits, binary_opening=header.BINARY_OPENING)
    try:
        return Stub(read(source), header.read(source), f"{stem}.sol")
    except MemoryError:
        raise source.too_large() from None


def write_sol(stub: Stub, result: Result, message: str) -> None:
    """Write STUB.sol: a message for the user, the duals, the values and the result code."""
    x, y = (np.asarray(on_host(vector), float) for vector in (result.x, result.y))
    if (y.shape + x.shape) != (shape := stub.problem.A.shape):
        raise ModelError(f"the result has {y.size} duals and {x.size} values, but A has the shape {shape}")
    save(stub.sol_path, _lines(stub.header, x, y, RESULT_CODES[result.status], message))


def _lines(facts: header.Header, x: Floats, y: Floats, code: int, message: str) -> Iterator[str]:
    # A blank line ends the message, and so does the word Options for some readers.
    yield from [
        messages.printable(line) for line in message.splitlines() if line.strip() not in ("", "Options")
    ] or ["gpuipm"]
    yield ""
    # A vector is left out if the solve did not reach a finite one.
    duals, values = (vector if np.isfinite(vector).all() else vector[:0] for vector in (y, x))
    if facts.options:
        yield "Options"
        yield str(len(facts.options) + (0 if facts.tolerance is None else 2))
        yield from map(str, (*facts.options, len(y), len(duals), len(x), len(values)))
        if facts.tolerance is not None:
            yield spelling.number(facts.tolerance)
    else:  # with no counts, both vectors must be whole
        duals, values = (np.nan_to_num(vector, posinf=0.0, neginf=0.0) for vector in (y, x))
    yield from spelling.numbers(np.concatenate([duals, values]))
    yield f"objno 0 {code}"
