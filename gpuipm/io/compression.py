"""Handles gzip, bzip2, xz, zstd and zip: by the first bytes in reading, and by the extension in writing."""

import bz2
import gzip
import io
import lzma
import os
import re
import struct
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import IO, Any, NamedTuple

from gpuipm.io.messages import quoted

# gzip and bz2 raise an OSError with no errno.
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError)
_MAGIC_BYTES = 10
_CHUNK = 2**20
_MOST_LISTED = 3


class ArchiveError(Exception):
    """An archive is sound, but cannot be read. The message says why."""


class StoredBytes(io.RawIOBase):
    """A stream whose first bytes are known before it is read, even from a pipe. It counts what is read."""

    def __init__(self, file: IO[bytes], most: int) -> None:
        self._file, self._most = file, most
        self.head = file.read(_MAGIC_BYTES)
        self.count = 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        unread = self.head[self.count :]
        data = unread[:size] if unread and size >= 0 else unread + self._file.read(size)
        self.count += len(data)
        return data

    def in_memory(self) -> io.BytesIO:
        whole = io.BytesIO()
        while chunk := self.read(_CHUNK):
            whole.write(chunk)
            if self.count > self._most + _CHUNK:  # the slack is for the archive's own records
                raise ArchiveError(too_large(self._most))
        return whole


def too_large(most: int) -> str:
    return f"the file is larger than the limit of {most:,} bytes; raise max_size to read it"


def _to_gzip(file: IO[bytes], _: str) -> gzip.GzipFile:
    return gzip.GzipFile("", "wb", 6, file, mtime=0)


def _to_bzip2(file: IO[bytes], _: str) -> bz2.BZ2File:
    return bz2.open(file, "wb")


def _to_xz(file: IO[bytes], _: str) -> lzma.LZMAFile:
    return lzma.open(file, "wb")


def _zstd() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd


@contextmanager
def _from_zstd(stored: StoredBytes) -> Iterator[IO[bytes]]:
    zstd = _zstd()
    try:
        with zstd.open(stored, "rb") as stream:
            yield stream
    except zstd.ZstdError as error:
        if "too much memory" in str(error):
            raise ArchiveError(
                "it was packed with a window of over 128 MiB; unpack it with zstd --long"
            ) from None
        raise OSError(str(error)) from None


def _to_zstd(file: IO[bytes], _: str) -> IO[bytes]:
    zstd = _zstd()
    return zstd.open(file, "wb", options={zstd.CompressionParameter.checksum_flag: 1})


def _from_zip(stored: StoredBytes) -> IO[bytes]:
    """Open the only file of a zip archive. Its index is at its end, so it is first read whole."""
    whole = stored.in_memory()
    try:
        archive = zipfile.ZipFile(whole)
        return archive.open(_only_member(archive))
    except (ValueError, OverflowError, NotImplementedError, struct.error) as error:
        raise zipfile.BadZipFile(error) from None
    except zipfile.BadZipFile:
        if not zipfile.is_zipfile(whole):
            raise EOFError from None
        raise


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    # Folders are left out, and so are the files that macOS adds.
    members = [m for m in archive.infolist() if not re.search(r"/$|^__MACOSX/|(^|/)\.DS_Store$", m.filename)]
    names = [member.filename for member in members]
    if "[Content_Types].xml" in names or "META-INF/manifest.xml" in names:
        raise ArchiveError("this is a spreadsheet or another office document; save its content as plain text")
    if not members:
        raise ArchiveError("the zip archive holds no file")
    if len(members) > 1:
        listed = ", ".join(map(quoted, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)
        raise ArchiveError(f"the zip archive holds {len(names)} files ({listed}); unpack the one to read")
    if members[0].flag_bits & 1:
        raise ArchiveError("the zip archive is encrypted; unpack it first")
    # zipfile unpacks its other methods in steps of any size, which no limit could stop.
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ArchiveError("the zip archive uses another method than deflate; unpack it first")
    return members[0]


@contextmanager
def _to_zip(file: IO[bytes], name: str) -> Iterator[IO[bytes]]:
    member = zipfile.ZipInfo(
        os.path.basename(name)[: -len(".zip")].encode(errors="replace").decode() or "data"
    )
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    with zipfile.ZipFile(file, "w") as archive, archive.open(member, "w", force_zip64=True) as stream:
        yield stream


class _Codec(NamedTuple):
    extensions: tuple[str, ...]
    magic: bytes
    unpack: Callable[[Any], Any]
    pack: Callable[[Any, str], Any]  # takes the file and its name


# No header holds the time, so that the same model gives the same bytes.
_CODECS = (
    _Codec((".gz", ".gzip"), rb"\x1f\x8b", gzip.open, _to_gzip),
    _Codec((".bz2", ".bzip2"), rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open, _to_bzip2),
    _Codec((".xz",), rb"\xfd7zXZ\x00", lzma.open, _to_xz),
    _Codec((".zst", ".zstd"), rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _from_zstd, _to_zstd),
    _Codec((".zip",), rb"PK(\x03\x04|\x05\x06)", _from_zip, _to_zip),
)


def is_packed(head: bytes | bytearray) -> bool:
    return any(re.match(codec.magic, head) for codec in _CODECS)


def unpacked(stored: StoredBytes) -> AbstractContextManager[Any]:
    for codec in _CODECS:
        if re.match(codec.magic, stored.head):
            return codec.unpack(stored)
    return nullcontext(stored)


def packed(file: IO[bytes], name: str) -> AbstractContextManager[IO[bytes]]:
    for codec in _CODECS:
        if name.lower().endswith(codec.extensions):
            return codec.pack(file, name)
    return nullcontext(file)


def inner_extension(name: str) -> str:
    """Return the extension before any compression suffix, such as '.mps' for 'plan.MPS.gz'."""
    stem, extension = os.path.splitext(name.lower())
    has_suffix = any(extension in codec.extensions for codec in _CODECS)
    return os.path.splitext(stem)[1] if has_suffix else extension
