"""A batch spreads over simulated GPUs. Each worker process has a simulated machine of its own."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import pytest

import gpuipm
from gpuipm.batch import gpu_pool, spreading
from gpuipm.cli import main
from gpuipm.newton.outlook import Outlook
from tests.generated import planted_model
from tests.required import require
from tests.simulated_gpu.fixtures import install_libraries, install_machine
from tests.simulated_gpu.machine import Machine

LARGE, SMALL = ([planted_model(seed, m=m, n=m + 4) for seed in range(8)] for m in (6, 3))


def is_large(problem, *_prices):
    return problem.A.shape[0] > 3


def gpu_wins(_outlook, prices):
    return 1.0 if prices.is_gpu else 100.0


def simulate(gpus, busy=()):
    """Prepare a worker, in which a model with more than three rows counts as large."""
    install_machine(gpus).busy = set(busy)
    Outlook.seconds, spreading.gpu_may_pay = gpu_wins, is_large


def simulating(busy, start, *arguments):
    simulate(4, busy)
    start(*arguments)


def note_iteration(folder, step):
    contexts = sorted(Machine.current.contexts) if Machine.current else []
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    with open(folder / str(os.getpid()), "a") as notes:
        print(json.dumps([step.iteration, contexts, visible]), file=notes)


def workers(folder):
    """The GPUs that each worker has used. Its models must have taken turns."""
    found = []
    for path in folder.iterdir():
        notes = [json.loads(line) for line in path.read_text().splitlines()]
        assert all(later[0] in (0, earlier[0] + 1) for earlier, later in pairwise(notes))
        found.append(tuple(notes[-1][1:]))
    return sorted(found, key=str)


@pytest.fixture
def node(machine, monkeypatch):
    """Makes this machine one with four GPUs, of which those that it is given are busy."""
    install_libraries(machine, "cuDSS")
    monkeypatch.setattr(spreading, "gpu_may_pay", is_large)
    for module in ("batch.many", "cli.batch"):
        monkeypatch.setattr(f"gpuipm.{module}.usable_cpus", lambda: 1)

    def with_gpus(gpus, busy=()):
        machine.gpus, machine.busy = gpus, set(busy)
        monkeypatch.setattr(gpu_pool, "start_worker", partial(simulating, busy, gpu_pool.start_worker))
        return machine

    return with_gpus


def solved(models, *executor, **options):
    results = gpuipm.solve_many([problem for problem, _ in models], *executor, **options)
    assert [result.objective for result in results] == pytest.approx([value for _, value in models], rel=1e-6)
    return [result.device for result in results]


def test_eight_large_models_use_four_gpus_and_small_ones_stay_on_the_cpu(node, tmp_path):
    machine = node(4)
    devices = solved(SMALL[:2] + LARGE, presolve=False, callback=partial(note_iteration, tmp_path))
    assert devices[:2] == ["cpu"] * 2 and set(devices[2:]) == {f"cuda:{k}" for k in range(4)}
    assert [contexts for contexts, _ in workers(tmp_path)] == [[0], [1], [2], [3], []]
    assert machine.contexts == set()


def test_small_models_start_no_gpu(node, monkeypatch):
    monkeypatch.setattr(spreading, "visible_gpus", pytest.fail)
    assert solved(SMALL[:3]) == ["cpu"] * 3


def test_the_command_passes_its_large_files_to_the_gpus_that_are_free(node, tmp_path, capsys):
    node(2, busy=[0])
    paths = [str(tmp_path / f"{k}.mps") for k in range(3)]
    for path, (problem, _) in zip(paths, [LARGE[0], SMALL[0], LARGE[1]], strict=True):
        gpuipm.write(problem, path)
    assert main(["solve", *paths, "--json", "--no-presolve", "--no-fallback"]) == 0
    reply = json.loads(capsys.readouterr().out)
    assert [entry["device"] for entry in reply["results"]] == ["cuda:1", "cpu", "cuda:1"]
    assert [warning.split(":")[:2] for warning in reply["warnings"]] == [
        ["cuda", "0 is left out of the batch"]
    ]


def die_or_linger(item):
    if item == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    try:
        item.touch()
        while True:
            time.sleep(0.01)
    except KeyboardInterrupt:
        return "stopped"


def test_a_dead_worker_is_replaced_and_a_stopped_one_returns(node, tmp_path):
    node(1)
    on_gpu = gpu_pool.GpuPool(die_or_linger, {0: "die", 1: tmp_path / "begun", 2: "die"}, ["cuda:0"])
    try:
        index, outcome = next(on_gpu.outcomes(block=True))
        assert index == 0 and isinstance(outcome, ChildProcessError)
        deadline = time.monotonic() + 60
        while not (tmp_path / "begun").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        assert list(on_gpu.last_outcomes()) == [(1, "stopped")]
    finally:
        on_gpu.close()


def test_the_threads_of_an_executor_take_turns_on_their_gpu(node, monkeypatch, tmp_path):
    node(1)
    monkeypatch.setattr(Outlook, "seconds", gpu_wins)
    with ThreadPoolExecutor(3) as threads:
        noting = partial(note_iteration, tmp_path)
        assert solved(LARGE[:3], threads, presolve=False, callback=noting) == ["cuda:0"] * 3
        assert solved(SMALL[:2], threads, presolve=False) == ["cpu"] * 2
    assert len(workers(tmp_path)) == 1


def test_dask_workers_that_each_list_another_gpu_first(node, tmp_path):
    """That is how dask-cuda starts them: a process for each GPU, with one thread and the list rotated."""
    require("distributed")
    from distributed import Client, Nanny, Scheduler, SpecCluster

    node(2)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    lists = ["0,1", "1,0"]
    nannies = {
        gpus: {"cls": Nanny, "options": {"nthreads": 1, "env": {"CUDA_VISIBLE_DEVICES": gpus}, **local}}
        for gpus in lists
    }
    scheduler = {"cls": Scheduler, "options": local}
    with SpecCluster(nannies, scheduler, silence_logs=50) as cluster, Client(cluster) as client:
        client.run(simulate, 2)
        noting = partial(note_iteration, tmp_path)
        devices = solved(SMALL[:1] + LARGE[:6], client.get_executor(), presolve=False, callback=noting)
    assert devices == ["cpu"] + ["cuda:0"] * 6
    assert workers(tmp_path) == [([0], gpus) for gpus in lists]
