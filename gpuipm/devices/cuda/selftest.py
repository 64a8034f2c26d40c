"""Checks of every kernel and every linear solver against the CPU. `gpuipm doctor` and the tests run them.

Each check returns its largest error, relative to the size of the right answer.
"""

import functools
from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gpuipm.devices.contract import Device, SymmetricSystem
from gpuipm.devices.cpu.device import CpuDevice
from gpuipm.devices.cuda import sources
from gpuipm.devices.cuda.cudss import TRUSTED_SHIFT
from gpuipm.devices.cuda.device import CudaDevice
from gpuipm.devices.cuda.matrix import LONGEST_PIECE
from gpuipm.errors import DeviceError
from gpuipm.support.arrays import Floats, largest
from gpuipm.support.clock import Clock

KERNEL_TOLERANCE = 1e-11
SOLVER_TOLERANCE = 1e-9


class Check(NamedTuple):
    name: str
    run: Callable[[CudaDevice], float]
    tolerance: float
    uses_cudss: bool = False


def kernel_checks(size: int = 10_007) -> list[Check]:
    runs = {f"pass {name}": functools.partial(check_pass, name, size) for name in sources.program().passes}
    runs["products with A and A'"] = functools.partial(check_products, uneven_matrix(size // 3, size))
    long_row = sp.csc_array(np.cos(np.arange(LONGEST_PIECE + 9.0))[None, :])
    runs["products with a row that is cut into pieces"] = functools.partial(check_products, long_row)
    runs["incomplete Cholesky and its solves"] = functools.partial(check_incomplete_factor, size)
    return [Check(name, run, KERNEL_TOLERANCE) for name, run in runs.items()]


def solver_checks(size: int = 300) -> list[Check]:
    cases = [
        ("cuSOLVER dense Cholesky", sample_system(size // 3, dense=True)),
        ("cuSOLVER sparse Cholesky", sample_system(size)),
        ("cuDSS Cholesky", sample_system(size)),
        ("cuDSS LDL'", sample_system(size, negatives=size // 2)),
    ]
    return [
        Check(name, functools.partial(check_factor, name, system), SOLVER_TOLERANCE, "cuDSS" in name)
        for name, system in cases
    ]


def check_pass(name: str, size: int, device: CudaDevice) -> float:
    """Check a pass with positive vectors, and with mixed signs too if the pass is defined for them."""

    def outcome(on: Device, signs: tuple[float, ...]) -> list[Floats]:
        given = _made_up_arguments(name, size, signs, on)
        totals = on.download(on.sweep(name, size, *given))
        return [*totals[:, None], *(on.download(item) for item in given if not np.isscalar(item))]

    errors = []
    with closing(CpuDevice(1)) as cpu:
        for signs in ((1.0,), (1.0, -1.0)):
            expected = outcome(cpu, signs)
            if len(signs) == 1 or all(np.isfinite(part).all() for part in expected):
                errors += [_error(*pair) for pair in zip(outcome(device, signs), expected, strict=True)]
    return largest(np.array(errors))


def check_products(A: sp.csc_array, device: CudaDevice) -> float:
    rng, matrix, errors = np.random.default_rng(0), device.matrix(A), []
    for product, on_host in ((matrix.times, A), (matrix.transposed_times, A.T)):
        x, out = rng.normal(size=on_host.shape[1]), device.upload(np.full(on_host.shape[0], np.nan))
        product(device.upload(x), out)
        errors.append(_error(device.download(out), on_host @ x))
    return largest(np.array(errors))


def check_incomplete_factor(size: int, device: CudaDevice) -> float:
    """Check the incomplete factor on a random pattern, which has both wide and narrow levels."""
    rng = np.random.default_rng(size)
    places = rng.integers(0, size, (2, 4 * size), dtype=np.int32)
    lower = sp.csr_array(sp.tril(sp.csr_array((rng.uniform(-1, 1, 4 * size), places), (size, size)), -1))
    lower.sort_indices()
    order, diagonal, rhs = (
        rng.permutation(size).astype(np.int32),
        rng.uniform(20, 30, size),
        rng.normal(size=size),
    )

    def solution(on: Device) -> Floats:
        factor, out = on.incomplete_factor(lower, order, Clock()), on.xp.empty(size)
        if not factor.factorize(on.upload(lower.data), on.upload(diagonal), 1e-3, 1e-12):
            raise DeviceError("a valid matrix was rejected")
        factor.solve(on.upload(rhs), out)
        return on.download(out)

    with closing(CpuDevice(1)) as cpu:
        return _error(solution(device), solution(cpu))


def check_factor(name: str, system: SymmetricSystem, device: CudaDevice) -> float:
    """Check a factor on a valid matrix, then on one with a bad pivot, then on a valid one again."""
    rng, sign = np.random.default_rng(0), np.where(system.negative, -1.0, 1.0)
    out, errors = device.xp.empty(system.size), []
    with closing(device.factor(system, Clock())) as factor:
        if factor.name != name:
            raise DeviceError(f"the system was factorised by {factor.name}")
        shift = 0.0
        for sound in (True, False, True):
            weights, diagonal = rng.uniform(0.5, 2, system.B.shape[1]), sign * rng.uniform(1, 2, system.size)
            if not sound:
                diagonal[np.argmin(system.negative)] = -1e9
            given = device.upload(weights), device.upload(diagonal)
            is_accepted = factor.factorize(*given, shift)
            if sound and not is_accepted and system.negative.any():
                shift = 2 * TRUSTED_SHIFT  # cuDSS may miscount the inertia, and solves allow for that.
                is_accepted = factor.factorize(*given, shift)
            if is_accepted != sound and (sound or not shift):
                raise DeviceError("a valid matrix was rejected" if sound else "a bad pivot went unnoticed")
            if sound:
                K = system.C + (system.B * weights) @ system.B.T + sp.diags_array(diagonal)
                rhs = rng.normal(size=system.size)
                factor.solve(device.upload(rhs), out)
                errors.append(_error(device.download(out), np.linalg.solve(K.toarray(), rhs)))
    return largest(np.array(errors))


def uneven_matrix(rows: int, columns: int) -> sp.csc_array:
    """Return a matrix with mostly short rows and columns, some empty ones, and a full one of each."""
    rng, count = np.random.default_rng(0), 2 * max(rows, columns) * (min(rows, columns) > 0)
    row, column = ((limit * rng.random(count) ** 3).astype(int) for limit in (rows, columns))
    if count:
        row = np.concatenate([row, np.full(columns, rows // 2), np.arange(rows)])
        column = np.concatenate([column, np.arange(columns), np.full(rows, columns // 2)])
    return sp.csc_array((rng.normal(size=len(row)), (row, column)), shape=(rows, columns))


def sample_system(positives: int, negatives: int = 0, dense: bool = False) -> SymmetricSystem:
    """Return a banded system with a border and very uneven row lengths, numbered at random."""
    rng, size, width = np.random.default_rng(0), positives + negatives, 10 * positives
    B, C = np.zeros((size, width)), np.zeros((size, size))
    for row in range(positives):
        length = width if dense or row >= positives - 2 else (2, 15, 40)[row % 3]
        first = min(10 * row, max(0, width - length))
        B[row, first : first + length] = rng.normal(size=min(length, width)) / length**0.5
    C[:positives, positives:] = rng.normal(size=(positives, negatives)) * (
        rng.random((positives, negatives)) < 0.2
    )
    order = rng.permutation(size)
    given = np.argsort(order)
    B, C = B[given], (C + C.T)[np.ix_(given, given)]
    pattern = (np.abs(B) @ np.abs(B).T + np.abs(C) > 0) & ~np.eye(size, dtype=bool)
    weight = pattern[np.ix_(order, order)] * -1.0 + (size + 1) * np.eye(size)  # no fill cancels in this one
    counts = np.count_nonzero(np.linalg.cholesky(weight), axis=0)
    return SymmetricSystem(
        sp.csc_array(B), sp.csc_array(C), given >= positives, sp.csr_array(pattern), order,
        int(counts.sum()), float(counts @ counts),
    )  # fmt: skip


def _made_up_arguments(name: str, size: int, signs: tuple[float, ...], device: Device) -> list[Any]:
    """Return random arguments for a pass: counts below `size`, numbers in (0, 1), and vectors.

    The vectors are long enough for both lower and upper bounds.
    """
    rng, count, arguments = np.random.default_rng(size), size, list[Any]()
    length = 2 * size + 2  # PDHG's schedule has two entries before those of its steps
    for parameter in sources.program().passes[name].parameters:
        if parameter.type == "Index":
            count = 2 * count // 3
            arguments.append(count)
        elif parameter.type == "double":
            arguments.append(rng.uniform(0.1, 0.9))
        else:
            arguments.append(device.upload(rng.choice(signs, length) * rng.uniform(0.5, 2, length)))
    return arguments


def _error(found: Floats, expected: Floats) -> float:
    return largest(np.abs(found - expected)) / (1 + largest(np.abs(expected)))
