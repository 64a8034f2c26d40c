"""Arrays of other libraries. Those of PyTorch and JAX are tried where these are installed."""

import importlib.util
import sys

import numpy as np
import pytest

import gpuipm
from gpuipm.support import foreign
from tests.simulated_gpu import cupy

A, B, C = np.array([[1.0, 1, 0], [0, 1, 1]]), np.array([4.0, 3]), np.array([2.0, 1, 2])
X = [1, 3, 0]


class OnlyDlpack:
    def __init__(self, values):
        self._values = np.array(values)

    def __dlpack__(self, **keywords):
        return self._values.__dlpack__(**keywords)

    def __dlpack_device__(self):
        return 1, 0


class DlpackOnGpu(OnlyDlpack):
    def __dlpack__(self, *, dl_device=None, **keywords):
        if dl_device != (1, 0):
            raise BufferError("it is not on the host")
        return super().__dlpack__(**keywords)

    def __dlpack_device__(self):
        return 2, 0


class OnlyCudaInterface:
    __cuda_array_interface__ = property(lambda self: {"version": 3})

    def __init__(self, values):
        self._values = np.array(values)


@pytest.fixture
def sharing_cupy(machine, monkeypatch):
    """The simulated CuPy, which takes these classes' numbers as its own with no transfer."""
    upload = cupy.asarray

    def share(value):
        return cupy._arrays.new(value._values) if isinstance(value, OnlyCudaInterface) else upload(value)

    monkeypatch.setattr(cupy, "asarray", share)
    monkeypatch.setattr(cupy, "from_dlpack", lambda value: cupy._arrays.new(value._values))
    return machine


def check_every_call(make):
    """`make` turns a list or a NumPy array into the array under test."""

    def close(found, expected):
        assert foreign.on_host(found) == pytest.approx(expected, abs=1e-6)

    close(gpuipm.solve(make(A), make(B), make(C), lower=make(0.0), upper=make([9, 9, np.inf])).x, X)
    problem = gpuipm.Problem(
        c=make(C),
        A=make(A),
        row_lower=make(B),
        row_upper=[make(4.0), None],
        offset=make(1.0),
        Q=make(0 * A.T @ A),
    )
    with gpuipm.Solver(problem) as solver:
        close(solver.solve().objective, 5)
        solver.update(A=make(2 * A), c=make([1.0, 3, 1]))
        close(solver.solve().x, [2, 0, 1.5])
    bounds, integrality = make([[0.0, 9]] * 3), make([0.0] * 3)
    close(gpuipm.linprog(make(C), A_eq=make(A), b_eq=make(B), bounds=bounds, integrality=integrality).x, X)
    tails, heads, cost, capacity, supply = map(make, ([0.0, 0], [1.0, 1], [1.0, 2], [3.0, 3], [4.0, -4]))
    close(gpuipm.network.min_cost_flow(tails, heads, cost, capacity, supply).flow, [3, 1])


def test_every_call_takes_an_array_that_has_only_dlpack():
    check_every_call(OnlyDlpack)


@pytest.mark.parametrize("kind", [DlpackOnGpu, OnlyCudaInterface, cupy.asarray])
def test_every_call_takes_an_array_on_the_gpu(kind, sharing_cupy):
    check_every_call(kind)
    assert isinstance(gpuipm.solve(kind(A), B, C).x, cupy.ndarray)


@pytest.mark.parametrize("kind", [DlpackOnGpu, OnlyCudaInterface])
def test_an_array_is_widened_without_leaving_the_gpu(kind, sharing_cupy):
    array = foreign.on_gpu(kind(A.astype(np.float32)), "c")
    assert (sharing_cupy.downloaded_bytes, sharing_cupy.uploads, array.dtype) == (0, 0, np.float64)
    assert array.tolist() == A.tolist()
    with pytest.raises(gpuipm.ModelError, match=r"c, of type .* complex128"):
        foreign.on_gpu(kind([1j]), "c")


def test_without_cupy_the_arrays_own_library_makes_the_copy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(gpuipm.ModelError, match=r"b, of type OnlyCudaInterface, .* CuPy is not installed"):
        gpuipm.solve(A, OnlyCudaInterface(B), C)
    if np.lib.NumpyVersion(np.__version__) >= "2.1.0":
        assert gpuipm.solve(DlpackOnGpu(A), B, C).x == pytest.approx(X, abs=1e-6)


def test_a_problem_does_not_share_the_memory_of_its_arguments():
    c = OnlyDlpack(C)
    problem = gpuipm.Problem(c=c, A=A, row_lower=B, row_upper=B)
    c._values[:] = 0
    assert problem.c.tolist() == C.tolist()


def test_the_rounding_of_single_precision_is_no_asymmetry():
    Q = np.array([[2, 1], [1 + 2**-22, 2]])
    model = {"c": [1, 1], "A": [[1, 1]], "row_lower": 2, "row_upper": 2}
    assert gpuipm.solve(gpuipm.Problem(**model, Q=Q.astype(np.float32))).objective == pytest.approx(5)
    with pytest.raises(gpuipm.ModelError, match="not symmetric"):
        gpuipm.Problem(**model, Q=Q)


if importlib.util.find_spec("torch"):
    import torch

    @pytest.mark.parametrize("dtype", ["float64", "float32", "float16", "bfloat16"])
    def test_every_call_takes_a_tensor_that_requires_a_gradient(dtype):
        check_every_call(lambda values: torch.tensor(values, dtype=getattr(torch, dtype), requires_grad=True))

    @pytest.mark.filterwarnings("ignore:Sparse")
    @pytest.mark.parametrize("dtype", ["float64", "bfloat16", "int64"])
    @pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
    def test_a_sparse_tensor_is_never_made_dense(layout, dtype):
        places, values = [[0, 5, 5], [1, 7, 7]], torch.tensor([1, 2, 3], dtype=getattr(torch, dtype))
        tensor = torch.sparse_coo_tensor(places, values, (10**6, 10**6), check_invariants=True)
        tensor = getattr(tensor, f"to_sparse_{layout}")()
        matrix = gpuipm.Problem(c=0, A=tensor, row_lower=0, row_upper=1).A
        assert (matrix.nnz, matrix[0, 1], matrix[5, 7]) == (2, 1, 5)

    def test_a_tensor_with_no_real_numbers_is_refused_by_name():
        with pytest.raises(gpuipm.ModelError, match="b, of type Tensor, cannot be read"):
            gpuipm.solve(A, torch.empty(2, device="meta"), C)
        with pytest.raises(gpuipm.ModelError, match=r"b\[1\] .* complex"):
            gpuipm.solve(A, torch.tensor([1, 1j]).conj(), C)


if importlib.util.find_spec("jax"):
    import jax
    import jax.experimental.sparse

    @pytest.mark.parametrize("dtype", ["float32", "bfloat16"])
    def test_every_call_takes_an_array_of_jax(dtype):
        check_every_call(lambda values: jax.numpy.array(values, dtype=dtype))

    @pytest.mark.parametrize("layout", ["BCOO", "BCSR", "CSR"])
    def test_the_padding_of_a_sparse_matrix_of_jax_is_dropped(layout):
        matrix = getattr(jax.experimental.sparse, layout).fromdense(jax.numpy.array(A), nse=6)
        assert gpuipm.solve(matrix, B, C).x == pytest.approx(X, abs=1e-6)

    def test_a_traced_array_is_refused_by_name():
        with pytest.raises(gpuipm.ModelError, match=r"b, of type \w*Tracer, cannot be read"):
            jax.jit(lambda b: gpuipm.solve(A, b, C).objective)(B)
