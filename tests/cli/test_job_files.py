"""The examples for Slurm and Kubernetes. Stand-ins take the place of Apptainer and of scontrol."""

import os
import re
import signal
import subprocess

import pytest

from gpuipm.cli import main
from tests.scripts import ROOT

# It notes its arguments, and takes a moment to save when it gets SIGTERM.
APPTAINER = """#!/bin/bash
trap 'sleep 0.1; echo saved; exit 143' TERM
echo "$@"
[ -z "$CODE" ] || exit "$CODE"
for _ in $(seq 600); do sleep 0.05; done
"""


@pytest.mark.parametrize(
    ("number", "code", "rest"),
    [(signal.SIGUSR1, 143, "saved\nrequeue 7\n"), (signal.SIGTERM, 143, "saved\n"), (None, 3, "")],
)
def test_the_slurm_job_waits_for_the_save_and_requeues_when_out_of_time(folder, number, code, rest):
    for name, text in {"apptainer": APPTAINER, "scontrol": '#!/bin/sh\necho "$@"\n'}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    settings = {"PATH": f"{folder}:{os.defpath}", "HOME": str(folder), "SLURM_JOB_ID": "7"}
    line = ["bash", ROOT / "docker" / "solve.sbatch", "plan.lp"]
    environment = settings | {"CODE": "" if number else str(code)}
    with subprocess.Popen(line, env=environment, stdout=subprocess.PIPE, text=True) as job:
        words = job.stdout.readline().partition("gpuipm.sif")[2].replace("cuda", "cpu").split()
        if number:
            job.send_signal(number)
        assert (job.stdout.read(), job.wait()) == (rest, code)
    assert main(words) == 0 and len(os.listdir("checkpoints-7")) == 1


def test_the_kubernetes_job_has_arguments_that_work(folder):
    listed = re.search(r"args:\n((?: +- .*\n)+)", (ROOT / "docker" / "job.yaml").read_text())[1]
    words = listed.replace("- ", "").replace("/data/", "").replace("cuda", "cpu").split()
    for name in (word for word in words if word.endswith(".mps")):
        assert main(["convert", "plan.lp", name]) == 0
    assert main([*words, "--threads", "4096"]) == 0 and os.listdir("checkpoints")
