"""A solve that goes on from its checkpoint takes the steps that it would have taken."""

import errno
import os
import pickle
import signal
import sys
import zlib
from dataclasses import replace

import numpy as np
import pytest

import gpuipm
from gpuipm.io.checkpoints import ModelMark
from gpuipm.ipm import iterate, progress
from gpuipm.pipeline import checkpoint, recovery
from tests import awkward
from tests.generated import planted_model, planted_quadratic

PROBLEM, VALUE = planted_model(2)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


def in_parts(problem, path, steps, **options):
    parts = [gpuipm.solve(problem, checkpoint=path, max_iter=steps, **options)]
    while parts[-1].status == "iteration_limit" and len(parts) < 200:
        parts.append(gpuipm.solve(problem, checkpoint=path, max_iter=steps, **options))
    return parts


def assert_same_solve(parts, whole):
    assert len(parts) > 1 and parts[-1].status == whole.status
    assert sum(part.iterations for part in parts) == whole.iterations
    np.testing.assert_array_equal(parts[-1].x, whole.x)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (PROBLEM, {}),
        (PROBLEM, {"presolve": False, "method": "homogeneous"}),
        (PROBLEM, {"method": "long-step"}),
        (PROBLEM, {"method": "primal-barrier"}),
        (PROBLEM, {"crossover": True}),
        (replace(PROBLEM, c=-PROBLEM.c, maximize=True), {}),
        (planted_quadratic(2, diagonal=False)[0], {}),
        (awkward.chebyshev_fit(0, np.linspace(-1, 1, 40), 5), {}),
        (awkward.transport([1, 2], [2, 2], [1, 2, 3, 1], balanced=False), {"presolve": False}),
        (gpuipm.Problem(c=[-1, -1], A=[[1, -2], [2, -1]], row_lower=1, row_upper=None), {"presolve": False}),
    ],
)
def test_a_solve_in_parts_is_the_same_solve(path, problem, options):
    whole = gpuipm.solve(problem, **options)
    parts = in_parts(problem, path, max(whole.iterations // 3, 1), **options)
    if parts[-1].status == "optimal" and sum(part.iterations for part in parts) == whole.iterations - 1:
        assert parts[-1].objective == pytest.approx(whole.objective, rel=1e-7)  # A limit takes any optimum.
    else:
        assert_same_solve(parts, whole)


def test_a_recovery_goes_on_in_the_attempt_that_was_stopped(path, monkeypatch):
    trouble = progress.Progress.trouble

    def forced(self, now, step, goal):
        is_first_attempt = not self._homogeneous
        return (
            "a stall was forced" if is_first_attempt and now.error < 0.1 else trouble(self, now, step, goal)
        )

    monkeypatch.setattr(progress.Progress, "trouble", forced)
    monkeypatch.setattr(recovery, "SMALL_IF_FAR", 0)
    whole = gpuipm.solve(PROBLEM, tol=1e-10)
    assert sum(record.primal_step == 0 for record in whole.history) == 2
    parts = in_parts(PROBLEM, path, 2, tol=1e-10)
    assert 0 <= whole.iterations - sum(part.iterations for part in parts) <= 1
    assert parts[-1].objective == pytest.approx(VALUE, rel=1e-9)


def test_ctrl_c_while_an_iterate_is_half_written_loses_only_that_one(path, monkeypatch):
    whole, assign, calls = gpuipm.solve(PROBLEM), iterate.Vectors.assign, []

    def torn(self, base, *arguments, **keywords):
        is_step = self is not base
        calls.extend([self] * is_step)
        if is_step and len(calls) % 3 == 0:
            self.primal[:] = np.nan
            raise KeyboardInterrupt
        assign(self, base, *arguments, **keywords)

    monkeypatch.setattr(iterate.Vectors, "assign", torn)
    parts = [gpuipm.solve(PROBLEM, checkpoint=path) for _ in range((whole.iterations + 1) // 2)]
    assert parts[0].status == "interrupted"
    assert_same_solve(parts, whole)


@pytest.mark.parametrize(("first", "second"), [("cpu", "cuda"), ("cuda", "cpu")])
def test_it_goes_on_with_another_device_and_other_threads(path, cuda_library, first, second):
    problem, value = planted_model(2, m=10, n=18)
    whole = gpuipm.solve(problem)
    gpuipm.solve(problem, checkpoint=path, device=first, threads=1, max_iter=whole.iterations - 2)
    rest = gpuipm.solve(problem, checkpoint=path, device=second, threads=2)
    assert rest.device.startswith(second) and rest.status == "optimal" and rest.iterations <= 4
    assert rest.objective == pytest.approx(value, rel=1e-7)


def test_a_finished_solve_needs_no_more_iterations_unless_tol_is_tighter(path):
    first, again = (gpuipm.solve(PROBLEM, checkpoint=path, tol=1e-4) for _ in range(2))
    assert (again.status, again.iterations, again.objective) == ("optimal", 0, first.objective)
    tighter = gpuipm.solve(PROBLEM, checkpoint=path, tol=1e-9)
    assert 0 < tighter.iterations < first.iterations and tighter.objective == pytest.approx(VALUE, rel=1e-8)


def test_other_options_start_afresh_and_lose_nothing(path):
    gpuipm.solve(PROBLEM, checkpoint=path)
    with pytest.warns(gpuipm.GpuipmWarning, match="starts afresh"):
        assert gpuipm.solve(PROBLEM, checkpoint=path, method="mehrotra").status == "optimal"
    assert gpuipm.solve(PROBLEM, checkpoint=path).iterations == 0


def test_a_stop_before_the_first_iterate_leaves_a_file_that_can_be_used(path):
    assert gpuipm.solve(PROBLEM, checkpoint=path, time_limit=0).status == "time_limit" and path.exists()
    assert gpuipm.solve(PROBLEM, checkpoint=path).iterations == gpuipm.solve(PROBLEM).iterations


def test_saves_are_spaced_by_their_cost(path, monkeypatch):
    now, saves, write = [0.0], [], checkpoint.write_checkpoint

    def pass_time(seconds):
        now[0] += seconds

    def slow_write(*arguments):
        write(*arguments)
        saves.append(now[0])
        pass_time(1.0)

    monkeypatch.setattr(checkpoint, "perf_counter", lambda: now[0])
    monkeypatch.setattr(checkpoint, "write_checkpoint", slow_write)
    gpuipm.solve(PROBLEM, checkpoint=path, callback=lambda step: pass_time(40.0), max_iter=4)
    assert saves == [40.0, 161.0, 202.0]


def with_checksum(data):
    return data + zlib.crc32(data).to_bytes(4, "little")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "empty"),
        (lambda data: data[:7], "cut short"),
        (lambda data: data[:100], "cut short"),
        (lambda data: data[:-9], "cut short"),
        (lambda data: data[:-50] + bytes([data[-50] ^ 1]) + data[-49:], "checksum"),
        (lambda data: data.replace(b"checkpoint 1", b"checkpoint 2"), "version 2"),
        (lambda data: pickle.dumps(sys.exit), "not a checkpoint"),
        (lambda data: with_checksum(data[:-12]), "header does not describe it"),
        (lambda data: with_checksum(b"gpuipm checkpoint 1\n[]\n"), "header does not describe it"),
        (lambda data: with_checksum(data[:-4].replace(b'"dual":', b'"duel":')), "no vector 'dual'"),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(path, spoil, cause):
    gpuipm.solve(PROBLEM, checkpoint=path, max_iter=2)
    path.write_bytes(spoiled := spoil(path.read_bytes()))
    with pytest.raises(gpuipm.FileFormatError, match=cause):
        gpuipm.solve(PROBLEM, checkpoint=path)
    assert path.read_bytes() == spoiled


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"c": np.nextafter(PROBLEM.c, 1)}, "same size"),
        ({"c": -PROBLEM.c, "offset": -PROBLEM.offset, "maximize": True}, "same size"),
        ({"A": 2 * PROBLEM.A}, "same size"),
        ({"upper": PROBLEM.upper + 1}, "same size"),
        ({"Q": np.eye(70)}, "same size"),
        ({"A": PROBLEM.A[:5], "row_lower": 0, "row_upper": 1}, "with 40 rows, .* not 5 rows"),
    ],
)
def test_the_file_of_another_model_is_refused_and_left_alone(path, change, cause):
    gpuipm.solve(PROBLEM, checkpoint=path, max_iter=2)
    saved = path.read_bytes()
    with pytest.raises(gpuipm.FileFormatError, match=f"run.ckpt: .* another model.*{cause}"):
        gpuipm.solve(replace(PROBLEM, **change), checkpoint=path)
    assert path.read_bytes() == saved


def test_one_bit_of_a_long_vector_changes_the_fingerprint():
    problem = gpuipm.Problem(c=np.ones(20_000), A=np.ones((1, 20_000)), row_lower=1, row_upper=1)
    marks = {ModelMark.of(problem, 1.0)}
    for place in (0, 8191, 8192, -1):
        problem.c[place] = np.nextafter(1.0, 2.0)
        marks.add(ModelMark.of(problem, 1.0))
    assert len(marks) == 5


def test_what_cannot_work_is_refused_before_the_solve(path):
    with pytest.raises(gpuipm.OptionError, match="simplex"):
        gpuipm.solve(PROBLEM, checkpoint=path, method="simplex")
    for wrong in (3, True, "", b"run.ckpt", os.devnull):
        with pytest.raises(gpuipm.OptionError, match="option checkpoint"):
            gpuipm.solve(PROBLEM, checkpoint=wrong)
    with pytest.raises(FileNotFoundError, match="nowhere"):
        gpuipm.solve(PROBLEM, checkpoint=path.parent / "nowhere" / "run.ckpt", callback=pytest.fail)


def test_a_full_disk_costs_neither_the_solve_nor_the_last_checkpoint(path, monkeypatch):
    def full(_file):
        raise OSError(errno.ENOSPC, "No space left")

    gpuipm.solve(PROBLEM, checkpoint=path, max_iter=2)
    saved = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(gpuipm.GpuipmWarning, match="No space left"):
        assert gpuipm.solve(PROBLEM, checkpoint=path).status == "optimal"
    assert path.read_bytes() == saved and os.listdir(path.parent) == [path.name]


def test_a_solver_keeps_each_model_of_its_sequence_in_a_folder(tmp_path):
    def sequence(place):
        solver = gpuipm.Solver(PROBLEM, checkpoint=place)
        first = solver.solve()
        solver.update(c=1.01 * PROBLEM.c)
        return [(result.status, result.iterations > 0) for result in (first, solver.solve())]

    assert sequence(tmp_path)[0] == ("optimal", True)
    assert sequence(tmp_path) == [("optimal", False)] * 2
    with pytest.raises(gpuipm.FileFormatError, match="name a folder"):
        sequence(tmp_path / "one.ckpt")


def test_the_library_leaves_sigterm_alone(path):
    seen = []
    gpuipm.solve(PROBLEM, checkpoint=path, callback=lambda _: seen.append(signal.getsignal(signal.SIGTERM)))
    assert set(seen) == {signal.getsignal(signal.SIGTERM)}


def test_ctrl_c_during_the_input_checks_returns(monkeypatch):
    monkeypatch.setattr("gpuipm.solver.rechecked", lambda _: signal.raise_signal(signal.SIGINT))
    result = gpuipm.solve(PROBLEM)
    assert result.status == "interrupted" and result.x.shape == (70,) and np.isnan(result.x).all()
