"""Finds and reads model files, and makes a model of its own for warming solvers up."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import gpuipm
from gpuipm.io.compression import inner_extension
from gpuipm.io.models import FORMATS

_EXTENSIONS = {extension for known in FORMATS.values() for extension in known.extensions}


def find_models(places: Iterable[Path]) -> list[Path]:
    """The models in folders, in .txt lists and named outright: each once, in the order given."""
    return list(dict.fromkeys(path.resolve() for place in places for path in _models_at(place)))


def read_quietly(path: Path) -> gpuipm.Problem:
    """Many public models have integer columns or odd bounds, which the readers warn of."""
    with warnings.catch_warnings(action="ignore", category=gpuipm.GpuipmWarning):
        return gpuipm.read(path)


def model_name(path: Path) -> str:
    """Folder and stem, as two public sets have models of the same name."""
    extension = inner_extension(path.name)
    stem = path.name[: path.name.lower().rindex(extension)] if extension else path.name
    return f"{path.parent.name}/{stem}"


def warm_up_model(nodes: int = 12) -> gpuipm.Problem:
    """A small flow model that presolve cannot finish, so that solving it loads every library."""
    rng = np.random.default_rng(0)
    tails, heads = np.nonzero(~np.eye(nodes, dtype=bool))
    node = sp.eye_array(nodes, format="csc")
    A = node[:, tails] - node[:, heads]
    supply = A @ rng.integers(0, 4, len(tails))
    return gpuipm.Problem(c=rng.uniform(-1, 2, len(tails)), A=A, row_lower=supply, row_upper=supply, upper=5)


def _models_at(place: Path) -> Iterator[Path]:
    if place.is_dir():
        yield from sorted(path for path in place.iterdir() if inner_extension(path.name) in _EXTENSIONS)
    elif not place.exists():
        raise FileNotFoundError(f"{place} does not exist")
    elif place.suffix == ".txt":
        yield from _listed(place)
    else:
        yield place


def _listed(listing: Path) -> Iterator[Path]:
    """One path to a line, from the list's folder or the one above it. # starts a comment."""
    folder = listing.resolve().parent
    for number, line in enumerate(listing.read_text(encoding="utf-8-sig").splitlines(), 1):
        if entry := line.partition("#")[0].strip():
            found = [path for path in (folder / entry, folder.parent / entry) if path.is_file()]
            if not found:
                raise FileNotFoundError(f"{listing}, line {number}: {entry} does not exist")
            yield found[0]
