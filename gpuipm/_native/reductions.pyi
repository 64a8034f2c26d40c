from collections.abc import Callable

from gpuipm.arrays import Floats, Indices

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
def row_ranges(
    row: Indices, column: Indices, value: Floats, rows: int, lower: Floats, upper: Floats, /
) -> Floats: ...

class Elimination:
    def __init__(self, start: Indices, column: Indices, value: Floats, columns: int, /) -> None: ...
    def run(
        self, threshold: float, cancellation: float, work_limit: int, check: Callable[[], None], /
    ) -> Indices: ...
    def apply(self, side: Floats, size: Floats, /) -> tuple[Floats, Floats]: ...
    def combination(self, row: int, /) -> Floats: ...
