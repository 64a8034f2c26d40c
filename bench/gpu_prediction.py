"""Predicts what a GPU would gain on each model, and where device="auto" would run it. It needs no GPU.

Each model is presolved, scaled and planned for real. The rest of the solve is priced, not run, with the
same prices that "auto" uses.
"""

import argparse
import time
import warnings
from pathlib import Path

import gpuipm
from gpuipm.devices.prices import cpu_prices, gpu_prices
from gpuipm.devices.selection import would_pay
from gpuipm.ipm.settings import Settings
from gpuipm.options import Options
from gpuipm.pipeline.attempt import Drafts, Task
from gpuipm.pipeline.reduction import reduce_model
from gpuipm.pipeline.run import Run
from gpuipm.support.clock import Clock

# The peak float64 flops and bytes in a second, and the memory, from NVIDIA's data sheets.
CARDS = (
    gpu_prices("cuda", "A100", 9.7e12, 1555e9, 40e9),
    gpu_prices("cuda", "RTX 4090", 1.29e12, 1008e9, 24e9),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path, help="model files")
    parser.add_argument("--threads", type=int, default=2, help="of the CPU that is priced")
    parser.add_argument("--no-presolve", action="store_true")
    arguments = parser.parse_args()
    cpu, cards = (
        cpu_prices(arguments.threads),
        "".join(f"{card.card + ' s':>12}  gain  auto" for card in CARDS),
    )
    print(f"{'model':<26}{'flops':>8}{'host s':>8}{'CPU s':>8}{cards}")
    for path in arguments.models:
        with warnings.catch_warnings(action="ignore"):
            problem = gpuipm.read(path)
        started, run = time.process_time(), Run.start(problem, Options(threads=1), Clock())
        presolved = None if arguments.no_presolve else reduce_model(run.best.verifier, run)[0]
        outlook = Drafts(run).outlook(Task(run.best.verifier, presolved), Settings(), cpu)
        on_host, on_cpu = time.process_time() - started, outlook.seconds(cpu)
        line = f"{path.name.partition('.')[0]:<26}{outlook.factor_flops:8.0e}{on_host:8.1f}{on_cpu:8.1f}"
        for card in CARDS:
            on_gpu, choice = card.start + outlook.seconds(card), would_pay(card, outlook.seconds, on_cpu)
            line += (
                f"{on_gpu:12.1f}{(on_host + on_cpu) / (on_host + on_gpu):6.1f}{'GPU' if choice else 'CPU':>6}"
            )
        print(line, flush=True)


if __name__ == "__main__":
    main()
