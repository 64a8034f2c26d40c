from collections.abc import Callable
from types import ModuleType

from gpuipm.support.arrays import Floats, Indices

LANES: int
passes: ModuleType

def eliminate(
    start: Indices, index: Indices, order: Indices, negative: Indices, check: Callable[[], None], /
) -> tuple[Indices, Indices, Indices]: ...
def multiply_members(
    width: int, rows: int, start: Indices, index: Indices, value: Floats, x: Floats, out: Floats, /
) -> None: ...
def factorise_members(
    width: int,
    size: int,
    start: Indices,
    row: Indices,
    target: Indices,
    negative: Indices,
    term_start: Indices,
    term_index: Indices,
    term_value: Floats,
    source: Floats,
    shift: float,
    floor: float,
    storage: Floats,
    /,
) -> None: ...
def solve_members(
    width: int,
    size: int,
    start: Indices,
    row: Indices,
    order: Indices,
    storage: Floats,
    rhs: Floats,
    out: Floats,
    /,
) -> None: ...
