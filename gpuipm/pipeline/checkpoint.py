"""The option `checkpoint`: which file a solve has, when it is saved, and which state each attempt resumes.

The file has the last state of every attempt. The same call makes the same attempts, so each that had ended
ends again at once, and the one that was stopped goes on. Recovery therefore needs no record of its own.
"""

import errno
import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

from gpuipm.errors import FileFormatError, OptionError, warn
from gpuipm.io.checkpoints import Entry, ModelMark, read_checkpoint, write_checkpoint
from gpuipm.ipm.stopping import Stalled
from gpuipm.newton.contract import NumericalTrouble
from gpuipm.pipeline.run import Run, Stopped
from gpuipm.support.clock import OutOfTime
from gpuipm.support.files import remove_drafts
from gpuipm.support.state import State

WAIT_PER_SAVE = 100.0  # times as long as the last save took, so that saving takes at most 1% of the time
WAIT_PER_SECOND = 0.05  # of the solve so far, which is what a kill may lose
LEAST_WAIT, MOST_WAIT = 0.25, 60.0  # in seconds; a slow disk makes the wait longer still


@contextmanager
def checkpointed(run: Run) -> Iterator[None]:
    """Read the solve's checkpoint, if it is to have one, and give its methods their slots in the block."""
    if run.options.checkpoint is None:
        yield
        return
    with run.clock.phase("checkpoint"):
        checkpoint = Checkpoint(run)
    run.slots = checkpoint.slot
    try:
        yield
    except (Stopped, OutOfTime, KeyboardInterrupt):
        checkpoint.create()
        raise
    finally:
        run.slots = None
    checkpoint.create()


def batch_folder(path: str | os.PathLike[str] | None) -> str | None:
    """Return the option for the models of a batch, which each need a file of their own."""
    if path is None:
        return None
    if os.path.exists(path) and not os.path.isdir(path):
        raise OptionError(f"option checkpoint is the file {os.fspath(path)!r}; several models need a folder")
    return os.path.join(os.path.abspath(path), "")


class Checkpoint:
    def __init__(self, run: Run) -> None:
        if run.options.method == "simplex":
            raise OptionError(
                "method='simplex' cannot use a checkpoint; for a basis, use crossover with another method"
            )
        started = perf_counter()
        self._run, self._model = run, ModelMark.of(run.minimisation, run.sense)
        self.path = _checked_path(os.fspath(run.options.checkpoint), self._model)
        self._entries = self._read() if os.path.exists(self.path) else {}
        self._is_first, self._has_warned = True, False
        self._ended: Counter[str] = Counter()  # attempts of each name
        self._plan_next_save(perf_counter() - started)

    def slot(self, method: str, identity: str) -> "_Slot":
        """Return the slot of the next attempt, by this method at the model that has this identity."""
        name = f"{method} {identity}"
        key = f"{name} {self._ended[name]}"
        if (entry := self._entries.get(key)) is not None:
            self._run.log.note(f"Checkpoint: going on from iteration {entry.iterations:,} in {self.path}")
        elif self._is_first and self._entries:
            warn(
                f"{self.path} was saved with another method, presolve or crossover, or by another version of "
                "gpuipm, so this solve starts afresh. The file keeps what it has"
            )
        self._is_first = False
        return _Slot(self, self._run, key, entry, lambda: self._ended.update([name]))

    def is_due(self) -> bool:
        return perf_counter() >= self._next_save

    def save(self, key: str, capture: Callable[[], Entry]) -> None:
        started = perf_counter()
        with self._failure_as_warning():
            self._entries[key] = capture()
            write_checkpoint(self.path, self._model, self._entries)
        self._plan_next_save(perf_counter() - started)

    def create(self) -> None:
        """A solve that ended before its first iterate leaves a file too."""
        if not os.path.exists(self.path):
            with self._failure_as_warning():
                write_checkpoint(self.path, self._model, self._entries)

    @contextmanager
    def _failure_as_warning(self) -> Iterator[None]:
        """A full disk must not end the solve. The next save tries again."""
        try:
            with self._run.clock.phase("checkpoint"):
                yield
        except (OSError, MemoryError) as error:
            if not self._has_warned:
                cause = getattr(error, "strerror", None) or "out of memory"
                warn(f"{self.path}: the checkpoint could not be saved, and stays as it was: {cause}")
            self._has_warned = True

    def _plan_next_save(self, cost: float) -> None:
        usual = min(max(WAIT_PER_SECOND * self._run.clock.elapsed(), LEAST_WAIT), MOST_WAIT)
        self._next_save = perf_counter() + max(usual, WAIT_PER_SAVE * cost)

    def _read(self) -> dict[str, Entry]:
        try:
            model, entries = read_checkpoint(self.path)
        except FileFormatError as error:
            raise self._refusal(str(error)) from None
        if model[1:] != self._model[1:]:
            raise self._refusal(f"it is of another model, with {model.sizes()}, not {self._model.sizes()}")
        if model != self._model:
            raise self._refusal("it is of another model, of the same size but with other data")
        return entries

    def _refusal(self, cause: str) -> FileFormatError:
        return FileFormatError(
            f"{self.path}: the checkpoint cannot be used, as {cause}. It is left as it is. "
            "Delete it, name another file, or name a folder to keep a file for each model"
        )


class _Slot:
    def __init__(
        self, checkpoint: Checkpoint, run: Run, key: str, entry: Entry | None, end: Callable[[], None]
    ) -> None:
        self._checkpoint, self._run, self._key, self._end = checkpoint, run, key, end
        self.saved = None if entry is None else entry.state
        self._earlier = (0 if entry is None else entry.iterations) - run.iterations
        self._saved_at = None if entry is None else run.iterations

    @contextmanager
    def saving(self, capture: Callable[[], State]) -> Iterator[None]:
        """An attempt that is cut off has not ended: a CPU that takes over from a GPU gets the same slot."""
        self._capture = capture
        try:
            yield
            self._end()
        except (Stalled, NumericalTrouble):
            self._end()
            raise
        finally:
            self._save()

    def save_if_due(self) -> None:
        if self._checkpoint.is_due():
            self._save()

    def _save(self) -> None:
        iterations = self._run.iterations
        if iterations != self._saved_at:
            self._checkpoint.save(self._key, lambda: Entry(self._earlier + iterations, self._capture()))
            self._saved_at = iterations


def _checked_path(given: str, model: ModelMark) -> str:
    """Return the file's path. Raise now if it cannot be written, and not when work would be lost."""
    if os.path.isdir(given) or given.endswith(os.sep):
        os.makedirs(given, exist_ok=True)
        path = os.path.join(given, f"{model.fingerprint[:20]}.ckpt")
    else:
        path = given
        remove_drafts(path)
    folder, exists = os.path.dirname(os.path.realpath(path)), os.path.exists(path)
    if exists and not os.path.isfile(path):
        raise OptionError(f"option checkpoint is {path!r}; it must be an ordinary file or a folder")
    if not os.path.isdir(folder):
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), path)
    if not os.access(folder, os.W_OK) or (exists and not os.access(path, os.W_OK)):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), path)
    return os.path.abspath(path)
