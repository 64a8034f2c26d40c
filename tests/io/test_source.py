import bz2
import codecs
import gzip
import io
import lzma

import pytest

import gpuipm
from gpuipm import FileFormatError, GpuipmWarning, OptionError
from gpuipm.io import limits, printable
from tests.io.models import PLAN, SAMPLES, assert_same, assert_same_numbers

PACKERS = [gzip.compress, bz2.compress, lzma.compress]


@pytest.fixture(params=["plan.mps", "plan.lp"])
def text(request):
    return (SAMPLES / request.param).read_text()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode() + b"\x1a",
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace(" ", "\xa0").encode(),
        lambda text: text.replace(".\n", " Größe €\n", 1).encode("cp1252"),
        lambda text: gzip.compress(text.encode("utf-16")),
        lambda text: gzip.compress(text[:99].encode()) + gzip.compress(text[99:].encode()),
        lambda text: bz2.compress(text.encode()),
        lambda text: lzma.compress(text.encode()),
    ],
)
def test_files_as_people_save_them(read_text, text, saved):
    assert_same(read_text(saved(text), "no-extension"), PLAN)


def test_names_in_a_code_page(read_text, text):
    with pytest.warns(GpuipmWarning, match=r"line \d+: .*Windows-1252"):
        problem = read_text(text.replace("make", "größe").encode("cp1252"), "model")
    assert problem.col_names[0] == "größe"
    assert_same_numbers(problem, PLAN)
    assert (
        read_text(text.replace("make", "цена").encode("cp1251"), "model", encoding="cp1251").col_names[0]
        == "цена"
    )


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_standard_input(monkeypatch, text, pack):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(pack(text.encode()))))
    assert_same(gpuipm.read("-"), PLAN)


@pytest.mark.parametrize("pack", PACKERS)
def test_damaged_compression(read_text, text, pack):
    packed = pack(text.encode())
    with pytest.raises(FileFormatError, match="compressed data is cut off"):
        read_text(packed[:-9])
    with pytest.raises(FileFormatError, match="compressed data is damaged"):
        read_text(packed[:-5] + bytes([packed[-5] ^ 0xFF]) + packed[-4:])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "line 1: the file is empty"),
        (b"ROWS\n\x00\x01", "line 2: a zero byte"),
        (b"7z\xbc\xaf\x27\x1c", "this is a 7z archive"),
        (b"dear diary", "not a model in a known format"),
        ("ROWS\n N".encode("utf-16")[:-1], "line 2: the text is not valid utf-16"),
    ],
)
def test_what_is_no_model(read_text, data, message):
    with pytest.raises(FileFormatError, match=message):
        read_text(data, "model")


def test_the_limits_are_exact_and_adjustable(read_text, text):
    lengths = [len(line) for line in text.splitlines()]
    packed, longest = gzip.compress(text.encode()), max(lengths)
    assert_same(read_text(packed, "model", max_size=len(text), max_line_length=longest), PLAN)
    with pytest.raises(FileFormatError, match="raise max_size"):
        read_text(packed, "model", max_size=len(text) - 1)
    with pytest.raises(FileFormatError, match=f"line {lengths.index(longest) + 1}: .* raise max_line_length"):
        read_text(packed, "model", max_line_length=longest - 1)


def test_a_compression_bomb_is_stopped_early(read_text, text, monkeypatch):
    monkeypatch.setattr(limits, "ANY_EXPANSION_UP_TO", 2**20)
    bomb = gzip.compress(text.encode() + b" " * 2**22)
    with pytest.raises(FileFormatError, match="raise max_size"):
        read_text(bomb, "model")
    assert_same(read_text(bomb, "model", max_size=float("inf")), PLAN)


@pytest.mark.parametrize(
    "option", [{"max_size": 0}, {"max_line_length": "1"}, {"encoding": "hex"}, {"format": 1}]
)
def test_bad_options(option):
    with pytest.raises(OptionError, match=next(iter(option))):
        gpuipm.read(SAMPLES / "plan.mps", **option)


def test_printable_disarms_control_characters():
    assert printable("größe\x1b[2J\x9b\u202e\n") == r"größe\x1b[2J\x9b\u202e\n"
