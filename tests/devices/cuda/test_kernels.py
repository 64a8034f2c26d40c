"""The .cu files, executed: on host fibres in both thread orders, or on a real GPU."""

import re
from contextlib import closing

import numpy as np
import pytest
import scipy.sparse as sp

from gpuipm.devices.contract import SymmetricSystem
from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.devices.cuda import gpu as gpu_module
from gpuipm.devices.cuda import matrix, selftest, sources
from gpuipm.devices.cuda.assembly import LANES, Assembly, SparseCopy
from gpuipm.devices.cuda.device import CudaDevice

SIZES = (0, 1, 31, 257, 1500)
TOLERANCE = 1e-12


def rows_of_lengths(lengths, width):
    rng = np.random.default_rng(0)
    indices = [np.sort(rng.choice(width, length, replace=False)) for length in lengths]
    parts = (
        rng.normal(size=sum(lengths)),
        np.concatenate([*indices, []]).astype(int),
        np.cumsum([0, *lengths]),
    )
    return sp.csr_array(parts, shape=(len(lengths), width)).tocsc()


def system_of(B, C=None):
    size = B.shape[0]
    C = sp.csc_array((size, size)) if C is None else C
    pattern = sp.csr_array((abs(B) @ abs(B).T + abs(C)).toarray() * (1 - np.eye(size)))
    return SymmetricSystem(
        B, C, np.zeros(size, bool), pattern, np.random.default_rng(0).permutation(size), 0, 0.0
    )


SYSTEMS = {
    "no rows": system_of(sp.csc_array((0, 3))),
    "no columns": system_of(sp.csc_array((3, 0))),
    "one entry": system_of(sp.csc_array([[2.0]])),
    "every lane count": system_of(rows_of_lengths([0, 1, 4, 5, 32, 33, 2048, 2049, 5000, *[3] * 40], 5000)),
    "more rows than a block": system_of(rows_of_lengths([2] * 300, 500)),
    "dense": system_of(rows_of_lengths([30] * 20, 40)),
    "bordered": selftest.sample_system(20, negatives=7),
}


def test_every_pass_of_the_header_has_a_kernel():
    program = sources.program()
    listed = re.findall(r"\bDO\((\w+)\)", program.source)
    assert listed and sorted(listed) == sorted(program.passes)
    assert {f"pass_{name}" for name in listed} <= program.kernels.keys()


@pytest.mark.parametrize("name", sources.program().passes)
def test_pass_matches_the_cpu(cuda_device, name):
    for size in SIZES:
        assert selftest.check_pass(name, size, cuda_device) <= TOLERANCE, size


def test_reductions_match_numpy_when_threads_take_several_indices(cuda_device, monkeypatch):
    monkeypatch.setattr(gpu_module, "MOST_SWEEP_BLOCKS", 3)
    s, z, ds, dz = vectors = np.random.default_rng(0).uniform([[1], [1], [-1], [-1]], 2, (4, 5001))
    totals = cuda_device.fetch(cuda_device.sweep("ratio_test", len(s), *map(cuda_device.upload, vectors)))
    assert totals == pytest.approx([ds @ z, s @ dz, ds @ dz, max(-ds / s), max(-dz / z)], rel=TOLERANCE)


def test_more_shares_than_threads_are_combined(cuda_device):
    size = 300 * sources.BLOCK
    g, error = np.random.default_rng(0).normal(size=size), cuda_device.xp.zeros(size)
    totals = cuda_device.sweep("row_error", size, 1.0, cuda_device.upload(g), error)
    assert cuda_device.fetch(totals) == pytest.approx([g @ g, np.abs(g).max()], rel=TOLERANCE)


def test_results_do_not_depend_on_the_order_of_threads(machine):
    A, x = selftest.uneven_matrix(700, 900), np.random.default_rng(0).normal(size=900)
    results = []
    for machine.backwards in (False, True):
        with closing(CudaDevice("cuda")) as device:
            on_device, out = device.upload(x), device.xp.empty(700)
            device.matrix(A).times(on_device, out)
            results.append(device.fetch(out, device.sweep("ratio_test", 900, *[on_device] * 4)).tobytes())
    assert results[0] == results[1]


@pytest.mark.parametrize("shape", [(0, 0), (0, 5), (1, 1), (31, 257), (1500, 9001)], ids=str)
def test_products_match_scipy(cuda_device, shape):
    assert selftest.check_products(selftest.uneven_matrix(*shape), cuda_device) <= TOLERANCE


def test_products_with_rows_at_the_limits_of_pieces_and_tiles(cuda_device):
    piece, tile, longest = matrix.LONGEST_SHARING, matrix.TILE, matrix.LONGEST_PIECE
    lengths = [
        piece,
        piece,
        piece,
        tile - 3 * piece - 5,
        piece,
        piece - 1,
        piece + 1,
        *[0] * 2 * tile,
        2 * piece,
        1,
        longest,
        longest + 1,
        3,
        2 * longest + piece + 1,
    ]
    assert selftest.check_products(rows_of_lengths(lengths, 3 * longest), cuda_device) <= TOLERANCE


@pytest.mark.parametrize("size", [1, 257, 5000])
def test_incomplete_factor_matches_the_cpu(cuda_device, size):
    assert selftest.check_incomplete_factor(size, cuda_device) <= TOLERANCE


def test_tiles_fit_the_shared_memory_and_share_the_work_evenly(machine):
    capacity = int(re.search(r"TILE_CAPACITY = (\d+)", sources.program().source)[1])
    assert capacity == matrix.TILE + matrix.LONGEST_SHARING
    with closing(CudaDevice("cuda")) as device:
        rows = matrix.TiledRows(device, selftest.uneven_matrix(3000, 20_000).tocsr())
        tile_start, piece_start = (device.download(part) for part in rows._layout[:2])
    work, is_shared = np.diff(tile_start + piece_start[tile_start]), np.diff(tile_start) > 1
    assert len(work) > 20 and work[is_shared].max() <= capacity and work.max() == matrix.LONGEST_PIECE + 1
    assert abs(np.median(work) - matrix.TILE) <= matrix.LONGEST_SHARING


@pytest.mark.parametrize("name", [*sorted(sources.AFTER_PRODUCT), "projection"])
def test_a_pass_in_the_launch_of_a_product_matches_the_cpu(cuda_device, monkeypatch, name):
    monkeypatch.setattr(matrix, "MOST_SWEEP_BLOCKS", 2)  # a block takes several tiles
    names = [parameter.name for parameter in sources.program().passes[name].parameters]
    products = "residual", "dual", "product", "out", "error", "v", "ATy", "image"
    place = next(names.index(product) for product in products if product in names)

    def outcome(device, A):
        size, given = A.shape[0], selftest._made_up_arguments(name, A.shape[0], (1.0,), device)
        x = device.upload(np.linspace(-1, 1, A.shape[1]))
        totals = device.matrix(A).times_then(x, given[place][:size], name, *given)
        return device.fetch(totals, *(item for item in given if not np.isscalar(item)))

    with closing(CpuDevice(1)) as cpu:
        for A in (sp.csc_array((0, 5)), selftest.uneven_matrix(700, 900), rows_of_lengths([2, 17000], 17000)):
            np.testing.assert_allclose(outcome(cuda_device, A), outcome(cpu, A), rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("name", SYSTEMS)
def test_assembly_matches_scipy(cuda_device, name):
    system, device, rng = SYSTEMS[name], cuda_device, np.random.default_rng(0)
    size, order, shift = system.size, system.order, 1e-3
    weights, diagonal = 10 ** rng.uniform(-3, 3, system.B.shape[1]), np.where(system.negative, -0.5, 0.5)
    K = (system.C + (system.B * weights) @ system.B.T).toarray() + np.diag(diagonal)
    K = K[np.ix_(order, order)]
    scale = np.abs(np.diag(K)) ** -0.5
    expected = scale[:, None] * (K + shift * np.diag(np.diag(K))) * scale

    assembly, fault = Assembly(device, system), device.xp.zeros(1, dtype="int32")
    assembly.form(device.upload(weights), device.upload(diagonal), shift, fault)
    assert device.download(fault) == 0
    sparse, dense = SparseCopy(device, assembly), device.xp.empty(size * size)
    sparse.refresh()
    assembly.scatter(dense)
    parts = tuple(device.download(part) for part in (sparse.values, sparse.index, sparse.start))
    np.testing.assert_allclose(sp.csr_array(parts, shape=(size, size)).toarray(), expected, atol=TOLERANCE)
    np.testing.assert_allclose(
        device.download(dense).reshape(size, size).T, np.tril(expected), atol=TOLERANCE
    )

    given, there, back = rng.normal(size=size), device.xp.empty(size), device.xp.empty(size)
    assembly.into_pivot_order(device.upload(given), there)
    assembly.out_of_pivot_order(there, back)
    np.testing.assert_allclose(device.download(there), scale * given[order])
    np.testing.assert_allclose(device.download(back)[order], scale**2 * given[order])


def test_the_assembly_sample_uses_every_lane_count(cuda_device):
    _, lanes, _ = Assembly(cuda_device, SYSTEMS["every lane count"])._products._blocks
    assert tuple(np.unique(cuda_device.download(lanes))) == LANES


def test_a_tiny_entry_survives_beside_huge_ones(cuda_device):
    A = sp.csc_array(np.kron(np.eye(2), [1.0, 1.0]))
    out = cuda_device.xp.empty(2)
    cuda_device.matrix(A).times(cuda_device.upload(np.array([1e12, 1e12, 1e-6, 2e-6])), out)
    assert cuda_device.download(out) == pytest.approx([2e12, 3e-6], rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda device, good: [*good[:-1], np.zeros(4)],
            "double\\* out, but was given a ndarray on the host",
        ),
        (
            lambda device, good: [good[0], good[2], good[1], *good[3:]],
            "int\\* order, but was given an array of f",
        ),
        (lambda device, good: [4.0, *good[1:]], "Index size, but was given a float"),
        (lambda device, good: [good[1][0], *good[1:]], "Index size, but was given a ndarray"),
        (lambda device, good: [*good[:-1], device.xp.zeros(8)[::2]], "a non-contiguous array"),
        (lambda device, good: good[:-1], "takes 5 arguments, not 4"),
    ],
    ids=["host array", "swapped", "float for a count", "device scalar", "strided", "too few"],
)
def test_a_launch_is_checked_against_the_signature(cuda_device, change, message):
    good = [4, cuda_device.upload_indices(np.arange(4)), *(cuda_device.xp.zeros(4) for _ in range(3))]
    with pytest.raises(TypeError, match=message):
        cuda_device.launch("out_of_pivot_order", 4, *change(cuda_device, good))
    cuda_device.launch("out_of_pivot_order", 4, *good)
