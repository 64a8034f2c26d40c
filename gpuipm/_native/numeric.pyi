from collections.abc import Callable
from types import ModuleType

from gpuipm.arrays import Floats, Indices, Mask

passes: ModuleType

def use_blas(gemm: object, syrk: object, /) -> None: ...
def is_canonical(start: Indices, index: Indices, values: Floats, inner: int, /) -> bool: ...
def transpose(
    start: Indices, index: Indices, values: Floats, inner: int, /
) -> tuple[Floats, Indices, Indices]: ...
def take(
    start: Indices, index: Indices, values: Floats, wanted: Indices, /
) -> tuple[Floats, Indices, Indices]: ...

class Pool:
    def __init__(self, threads: int, /) -> None: ...
    def close(self) -> None: ...

class Compressed:
    def __init__(self, start: Indices, index: Indices, values: Floats, /) -> None: ...

class Product:
    def __init__(self, matrix: Compressed, inner: int, /) -> None: ...
    def multiply(self, pool: Pool, x: Floats, out: Floats, /) -> None: ...

class Factor:
    def __init__(
        self,
        pool: Pool,
        start: Indices,
        index: Indices,
        order: Indices,
        negative: Mask,
        B: Compressed,
        C: Compressed,
        /,
    ) -> None: ...
    @property
    def entries(self) -> int: ...
    def factorize(
        self, weights: Floats, diagonal: Floats, shift: float, floor: float, check: Callable[[], None], /
    ) -> int: ...
    def solve(self, rhs: Floats, out: Floats, /) -> None: ...
