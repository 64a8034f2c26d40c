from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

def tokenise(
    text: NDArray[np.uint8],
    comment_marks: str,
    fields: Sequence[tuple[int, int]],
    check: Callable[[], object],
) -> tuple[
    NDArray[np.int64],  # line_start
    NDArray[np.int64],  # line_number
    NDArray[np.uint8],  # line_indent
    NDArray[np.int32],  # words
    NDArray[np.int64],  # word_begin
    NDArray[np.int64],  # word_end
    NDArray[np.float64],  # word_value
]: ...
