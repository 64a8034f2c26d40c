from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from gpuipm.support.arrays import Indices

def scan(
    text: NDArray[np.uint8], keywords: Sequence[str], check: Callable[[], object]
) -> tuple[
    NDArray[np.int64],  # start
    NDArray[np.int32],  # word
    NDArray[np.uint8],  # kind
    NDArray[np.uint8],  # is_negated
    NDArray[np.uint8],  # opens_line
    NDArray[np.int64],  # word_begin
    NDArray[np.int64],  # word_end
    NDArray[np.float64],  # word_value
    NDArray[np.int8],  # word_keyword
]: ...
def walk(
    letters: NDArray[np.uint8], moves: NDArray[np.uint8], state: int, check: Callable[[], object]
) -> NDArray[np.uint8]: ...
def lines_of(text: NDArray[np.uint8], begin: Indices, end: Indices) -> NDArray[np.uint8]: ...
