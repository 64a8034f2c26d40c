from collections.abc import Callable

from gpuipm._native.numeric import Pool
from gpuipm.support.arrays import Floats, Hashes, Indices, Mask

def independent_pivots(
    start: Indices,
    column: Indices,
    columns: int,
    pivot_row: Indices,
    pivot_column: Indices,
    first_source: Indices,
    second_source: Indices,
    /,
) -> Indices: ...
def keep_alive(
    row: Indices,
    column: Indices,
    value: Floats,
    row_count: Indices,
    column_count: Indices,
    row_alive: Mask,
    column_alive: Mask,
    /,
) -> int: ...
def merge(
    row: Indices,
    column: Indices,
    value: Floats,
    term_row: Indices,
    term_column: Indices,
    term: Floats,
    cancellation: float,
    row_count: Indices,
    column_count: Indices,
    /,
) -> tuple[int, Indices, Indices, Floats]: ...
def select_columns(
    row: Indices, column: Indices, value: Floats, wanted: Mask, count: int, /
) -> tuple[Indices, Indices, Floats]: ...
def mixed(keys: Hashes, /) -> Hashes: ...
def recolour(start: Indices, index: Indices, weights: Hashes, rows: Hashes, columns: Hashes, /) -> None: ...
def excess(pool: Pool, sums: Floats, end: int, bound: Floats, rounding: float, /) -> Floats: ...
def row_ranges(
    pool: Pool,
    row: Indices,
    column: Indices,
    value: Floats,
    rows: int,
    lower: Floats,
    upper: Floats,
    huge: float,
    /,
) -> tuple[Floats, Floats]: ...
def column_limits(
    pool: Pool,
    row: Indices,
    column: Indices,
    value: Floats,
    box: Floats,
    sums: Floats,
    row_lower: Floats,
    row_upper: Floats,
    wanted: Mask,
    huge: float,
    rounding: float,
    /,
) -> tuple[Floats, Floats, Indices, Indices]: ...

class Elimination:
    def __init__(
        self,
        start: Indices,
        column: Indices,
        value: Floats,
        columns: int,
        threshold: float,
        cancellation: float,
        /,
    ) -> None: ...
    def run(self, work_limit: int, check: Callable[[], None], /) -> Indices: ...
    def apply(self, side: Floats, size: Floats, /) -> tuple[Floats, Floats]: ...
    def combination(self, row: int, /) -> Floats: ...
