"""The raw results of a comparison, and their file."""

import json
import os
import platform
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Self

import gpuipm

from .checks import Evidence
from .solvers import PEER_MODULES, Settings
from .trials import Trial

FORMAT_VERSION = 1


@dataclass
class Results:
    settings: Settings
    solvers: list[str]
    machine: dict[str, str]
    models: dict[str, dict[str, Trial]] = field(default_factory=dict)

    @property
    def peers(self) -> list[str]:
        return [solver for solver in self.solvers if solver != "gpuipm"]

    def save(self, path: Path) -> None:
        draft = path.with_suffix(".tmp")
        draft.write_text(json.dumps({"version": FORMAT_VERSION, **asdict(self)}, indent=1))
        draft.replace(path)

    @classmethod
    def load(cls, path: Path) -> Self:
        saved = json.loads(path.read_text())
        if not isinstance(saved, dict) or saved.get("version") != FORMAT_VERSION:
            raise ValueError(f"{path} does not hold results of version {FORMAT_VERSION}")
        results = cls(Settings(**saved["settings"]), saved["solvers"], saved["machine"])
        for model, trials in saved["models"].items():
            results.models[model] = {
                solver: Trial(**trial | {"evidence": Evidence(**trial["evidence"])})
                for solver, trial in trials.items()
            }
        return results


def describe_machine(peers: list[str]) -> dict[str, str]:
    packages = ["numpy", "scipy", *(PEER_MODULES[peer] for peer in peers)]
    return {
        "platform": platform.platform(),
        "cpus": str(os.cpu_count()),
        "python": platform.python_version(),
        "gpuipm": gpuipm.__version__,
        **{package: metadata.version(package) for package in packages},
    }
