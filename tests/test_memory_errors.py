"""A failed allocation is our own error, at every way in."""

import pytest

import gpuipm

PROBLEM = gpuipm.Problem(c=[1], A=[[1]], row_lower=1, row_upper=2)


class Huge:
    """Data that is too large to be converted."""

    def __array__(self, *_type, **_copy):
        raise MemoryError

    def __len__(self):
        return 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: gpuipm.Problem(c=[1], A=Huge(), row_lower=1, row_upper=2),
        lambda: gpuipm.solve(Huge(), [1], [1]),
        lambda: gpuipm.Solver(PROBLEM).update(A=Huge()),
        lambda: gpuipm.Solver(PROBLEM).add_rows(Huge(), 0, 1),
        lambda: gpuipm.linprog(Huge()),
        lambda: gpuipm.network.min_cost_flow([0], [1], Huge(), 1, [1, -1]),
    ],
)
def test_input_that_does_not_fit(call):
    with pytest.raises(gpuipm.InsufficientMemoryError, match="ran out of memory"):
        call()
