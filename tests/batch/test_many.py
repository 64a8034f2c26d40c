import logging
import os
import pickle
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gpuipm
from gpuipm.batch import many, pool, spreading
from tests.generated import planted_model, tiny_model
from tests.required import require


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(many, "usable_cpus", lambda: 2)


def assert_same(results, expected):
    assert [result.status for result in results] == [result.status for result in expected]
    for result, other in zip(results, expected, strict=True):
        np.testing.assert_allclose(result.x, other.x, rtol=1e-7, atol=1e-9)


def serially(problems):
    return [gpuipm.solve(problem, threads=1) for problem in problems]


@pytest.fixture(params=["in the caller too", "in workers alone", "on an executor"])
def executor(request, monkeypatch):
    if request.param == "in workers alone":
        monkeypatch.setattr(many, "_SMALL_NONZEROS", 0)
    with ThreadPoolExecutor(2) as threads:
        yield threads if request.param == "on an executor" else None


def test_results_are_in_order_and_a_failure_costs_only_itself(executor):
    problems = [tiny_model(seed) for seed in range(12)]
    expected = serially(problems)
    broken = planted_model(0)[0]
    broken.c[3] = np.nan
    first, *results, last = gpuipm.solve_many(iter([broken, *problems, "model.mps"]), executor)
    assert_same(results, expected)
    assert first.status == last.status == "numerical_error"
    assert "c[3] is nan" in first.message and first.x.shape == broken.c.shape
    assert "not a Problem" in last.message


def test_options_reach_every_model(executor):
    results = gpuipm.solve_many(
        [planted_model(seed)[0] for seed in range(3)], executor, callback=lambda step: True
    )
    assert [result.status for result in results] == ["interrupted"] * 3


def test_no_models():
    assert gpuipm.solve_many([], progress=True) == []


def test_mistakes_that_concern_every_model_are_raised():
    with pytest.raises(gpuipm.OptionError, match="'tol'"):
        gpuipm.solve_many([tiny_model(0)], tolerance=1e-3)
    with pytest.raises(gpuipm.OptionError, match="get_executor"):
        gpuipm.solve_many([tiny_model(0)], 4)
    with pytest.raises(gpuipm.ModelError, match="list of Problems"):
        gpuipm.solve_many(tiny_model(0))


@pytest.mark.parametrize(
    ("models", "options", "expected"),
    [(100, {}, (8, 1)), (2, {}, (2, 4)), (100, {"threads": 3}, (2, 3)), (100, {"threads": 16}, (1, 16))],
)
def test_threads_are_not_oversubscribed(models, options, expected):
    assert spreading.share_cores(models, options, 8) == expected
    assert spreading.share_cores(models, options | {"device": "cuda"}, 8)[0] == 1


def test_the_progress_bar_is_shown_on_request(capsys):
    gpuipm.solve_many([tiny_model(0)])
    assert capsys.readouterr() == ("", "")
    gpuipm.solve_many([tiny_model(0)], progress=True)
    assert "1/1" in capsys.readouterr().err


def test_ctrl_c_keeps_the_finished_results():
    starts = []

    def interrupt_second_model(step):
        starts.extend([step] if step.iteration == 1 else [])
        if len(starts) == 2:
            signal.raise_signal(signal.SIGINT)

    results = gpuipm.solve_many(
        [planted_model(seed)[0] for seed in range(4)], threads=2, callback=interrupt_second_model
    )
    assert [result.status for result in results] == ["optimal"] + ["interrupted"] * 3
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_only_the_item_that_ends_its_worker_is_lost():
    outcomes = dict(pool.on_cores(lambda k: os._exit(1) if k == 1 else -k, range(6), 2, caller_helps=False))
    assert isinstance(outcomes.pop(1), ChildProcessError)
    assert outcomes == {k: -k for k in (0, 2, 3, 4, 5)}


def test_a_workers_warnings_reach_the_caller():
    def warn(text):
        warnings.warn(text, gpuipm.GpuipmWarning, stacklevel=1)

    with pytest.warns(gpuipm.GpuipmWarning) as caught:
        list(pool.on_cores(warn, "ab", 2, caller_helps=False))
    assert sorted(str(warning.message) for warning in caught) == ["a", "b"]


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import gpuipm, numpy as np\n"
        "print('started')\n"
        "large = gpuipm.Problem(c=-1, A=np.ones((1, 30000)), row_lower=0, row_upper=2)\n"
        "print(*(round(result.objective) for result in gpuipm.solve_many([large] * 2)))\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(gpuipm.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("started\n-2 -2\n", "")


def test_problems_and_results_pickle():
    problem = planted_model(1)[0]
    result = gpuipm.solve(pickle.loads(pickle.dumps(problem)), crossover=True)
    twin = pickle.loads(pickle.dumps(result))
    assert_same([twin], [gpuipm.solve(problem, crossover=True)])
    assert (twin.history, twin.stats, twin.residuals) == (result.history, result.stats, result.residuals)
    assert twin.status is gpuipm.Status.OPTIMAL and (twin.basis.rows == result.basis.rows).all()


def test_a_result_that_an_executor_turns_into_a_type_error_is_asked_for_once_more():
    calls = []

    def task(failures):
        calls.append(failures)
        if calls.count(failures) <= failures:
            raise TypeError("cannot unpack")
        return failures

    with ThreadPoolExecutor(1) as executor:
        outcomes = dict(pool.on_executor(task, [0, 1, 2], executor))
    assert (outcomes[0], outcomes[1], type(outcomes[2])) == (0, 1, TypeError)
    assert sorted(calls) == [0, 1, 1, 2, 2]


def test_a_dask_worker_killed_half_way_loses_nothing():
    require("distributed")
    from distributed import Client, LocalCluster

    problems = [planted_model(seed, m=4, n=7)[0] for seed in range(200)]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        executor, victim, finished = client.get_executor(), min(client.run(os.getpid).values()), []

        def count(future):
            finished.append(future)
            if len(finished) == 100:
                os.kill(victim, signal.SIGKILL)

        def submit(*arguments, real=executor.submit):
            future = real(*arguments)
            future.add_done_callback(count)
            return future

        executor.submit = submit
        results = gpuipm.solve_many(problems, executor)
        assert victim not in client.run(os.getpid, on_error="ignore").values()
    assert_same(results, serially(problems))
    assert {result.status for result in results} == {"optimal"}
