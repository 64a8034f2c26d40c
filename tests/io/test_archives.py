import gzip
import io
import tarfile
import zipfile

import pytest

import gpuipm
from gpuipm import FileFormatError
from gpuipm.io import limits
from gpuipm.io.compression import _zstd
from tests.io.models import PLAN, SAMPLES, assert_same

TEXT = (SAMPLES / "plan.lp").read_bytes()


def zipped(data, *others, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(whole := io.BytesIO(), "w", method) as archive:
        for name in others:
            archive.writestr(name, b"")
        archive.writestr("models/plan.lp", data)
    return whole.getvalue()


def tarred(data, format=tarfile.PAX_FORMAT):
    member, whole = tarfile.TarInfo("plan.lp"), io.BytesIO()
    member.size = len(data)
    with tarfile.open(fileobj=whole, mode="w", format=format) as archive:
        archive.addfile(member, io.BytesIO(data))
    return whole.getvalue()


def encrypted(data):
    whole = bytearray(zipped(data))
    whole[whole.index(b"PK\x01\x02") + 8] |= 1
    return bytes(whole)


PACKERS = [zipped, _zstd().compress]


@pytest.mark.parametrize(
    "pack",
    [
        *PACKERS,
        lambda data: zipped(data, method=zipfile.ZIP_STORED),
        lambda data: zipped(data, "models/", "__MACOSX/models/._plan.lp", "models/.DS_Store"),
        lambda data: _zstd().compress(data[:50]) + _zstd().compress(data[50:]),
        lambda data: b"\x50\x2a\x4d\x18\x01\0\0\0x" + _zstd().compress(data),
    ],
)
def test_zip_and_zstd_are_read_from_a_file_and_from_a_pipe(read_text, monkeypatch, pack):
    assert_same(read_text(pack(TEXT), "model"), PLAN)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(pack(TEXT))))
    assert_same(gpuipm.read("-"), PLAN)


def test_zip_and_zstd_are_written(tmp_path):
    for name in ("a.lp", "a.lp.zip", "a.lp.zst"):
        gpuipm.write(PLAN, tmp_path / name)
        assert_same(gpuipm.read(tmp_path / name), PLAN)
    with zipfile.ZipFile(tmp_path / "a.lp.zip") as archive:
        assert archive.read("a.lp") == (tmp_path / "a.lp").read_bytes()
    assert _zstd().decompress((tmp_path / "a.lp.zst").read_bytes()) == (tmp_path / "a.lp").read_bytes()


@pytest.mark.parametrize("pack", PACKERS)
def test_they_have_the_limits_of_the_other_formats(read_text, monkeypatch, pack):
    with pytest.raises(FileFormatError, match="raise max_size"):
        read_text(pack(TEXT), "model", max_size=len(TEXT) - 1)
    assert_same(read_text(pack(TEXT), "model", max_size=len(TEXT)), PLAN)
    monkeypatch.setattr(limits, "ANY_EXPANSION_UP_TO", 2**20)
    with pytest.raises(FileFormatError, match="raise max_size"):
        read_text(pack(TEXT + b" " * 2**22), "model")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped(TEXT)[:-30], "compressed data is cut off"),
        (_zstd().compress(TEXT)[:-9], "compressed data is cut off"),
        (zipped(TEXT, method=zipfile.ZIP_STORED).replace(b"3.5", b"4.5"), "compressed data is damaged"),
        (b"\x28\xb5\x2f\xfd" + b"\xff" * 20, "compressed data is damaged"),
        (zipped(TEXT, "notes.txt"), r"holds 2 files \('notes.txt', 'models/plan.lp'\)"),
        (b"PK\x05\x06" + bytes(18), "holds no file"),
        (zipped(TEXT, "[Content_Types].xml"), "spreadsheet"),
        (zipped(TEXT, method=zipfile.ZIP_BZIP2), "another method than deflate"),
        (encrypted(TEXT), "encrypted"),
        (tarred(TEXT), "tar archive"),
        (gzip.compress(tarred(TEXT, tarfile.GNU_FORMAT)), "tar archive"),
        (zipped(gzip.compress(TEXT)), "compressed twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_archives_that_cannot_be_read_say_why(read_text, data, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_text(data, "model.lp")
