"""Replaces a file whole or not at all, by writing a draft beside it and renaming that."""

import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from errno import EACCES
from typing import IO


@contextmanager
def replacing(name: str) -> Iterator[IO[bytes]]:
    """Yield a file to write. If the block fails, a file that had this name stays as it was."""
    if os.path.exists(name) and not os.path.isfile(name):  # A pipe or a device cannot be replaced.
        with open(name, "wb") as file:
            yield file
        return
    target = os.path.realpath(name)
    draft = f"{_draft_prefix(target)}{os.urandom(8).hex()}.tmp"
    try:
        exists = os.path.exists(target)
        if exists and not os.access(target, os.W_OK):
            raise PermissionError(EACCES, os.strerror(EACCES))
        with open(draft, "xb") as file:
            if exists:
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:  # The message names the user's file, not the draft.
        raise OSError(error.errno, error.strerror or str(error), name) from None
    finally:
        with suppress(OSError):
            os.remove(draft)


def remove_drafts(name: str) -> None:
    """Remove the drafts of this file that killed processes have left, as far as that is allowed."""
    prefix = _draft_prefix(os.path.realpath(name))
    with suppress(OSError), os.scandir(os.path.dirname(prefix)) as entries:
        for entry in entries:
            if entry.path.startswith(prefix) and entry.name.endswith(".tmp"):
                os.remove(entry.path)


def _draft_prefix(target: str) -> str:
    folder, name = os.path.split(target)
    return os.path.join(folder, f".gpuipm-{zlib.crc32(os.fsencode(name)):08x}-")
