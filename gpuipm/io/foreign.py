"""Recognises files that gpuipm does not read, so that a refusal can say what the file is and what to do."""

import re

from gpuipm.io import compression

MAGIC_BYTES = 512  # the bytes at the start of a binary file that show its kind
_HEAD = 2**14  # and those of a text

_UNPACK = "unpack it first"
_AS_TEXT = "save its content as plain text"
_BINARY = (
    (rb"(?s).{257}ustar[ ]*\0", f"a tar archive; {_UNPACK}"),
    (rb"7z\xbc\xaf", f"a 7z archive; {_UNPACK}"),
    (rb"Rar!\x1a", f"a RAR archive; {_UNPACK}"),
    (rb"\x04\x22\x4d\x18", f"packed with lz4; {_UNPACK}"),
    (rb"\x1f\x9d", f"packed with Unix compress; {_UNPACK}"),
    (rb"\x5d\0\0[\0-\xff]{2}\xff{8}", f"packed with lzma, the forerunner of xz; {_UNPACK}"),
    (rb"%PDF-", f"a PDF document; {_AS_TEXT}"),
    (rb"\xd0\xcf\x11\xe0", f"a spreadsheet or another office document; {_AS_TEXT}"),
    (rb"\{\\rtf", f"rich text (RTF); {_AS_TEXT}"),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "netCDF or HDF5 data; write its model as an LP or MPS file"),
)

_BLANK = rb"[ \t]"
_COUNTS = rb"(?:%b++\d++)" % _BLANK
_NO_ROWS_HEADING = rb"\A(?![\s\S]*^%b*+(?:subject%b+to|such%b+that|st|s\.t\.)[\s:])" % ((_BLANK,) * 3)
_TEXT = (
    (
        rb"^NAME.*\n%b{8}%b*\n%b{3}%b*$" % (_COUNTS, _BLANK, _COUNTS, _BLANK),
        "in Netlib's packed format; expand it to MPS with Netlib's program emps",
    ),
    (rb"\Aversion \S*git-lfs", "a Git LFS pointer, not the file itself; run git lfs pull"),
    (rb"\A\s*<(?:!doctype html|html)", "a web page; the download may have failed"),
    (rb"\A\s*<(?:\?xml|osil)", "XML; write the model as an LP or MPS file"),
    (rb'\A\s*\{\s*"|\Akind[,;\t]name[,;\t]value', "JSON or CSV, such as a solution, and not a model file"),
    (
        rb"^%b*+(?:var|param|set)%b+\w[^;\n]{0,200};" % (_BLANK, _BLANK),
        "a model in AMPL or GNU MathProg; write it as an LP file, as with glpsol --check --wlp",
    ),
    (
        rb"^%b*+\w[^.\n]{0,80}\.\.[^;]{0,400}=[elg]=" % _BLANK,
        "a GAMS model; write it as an LP or MPS file with Convert",
    ),
    (
        _NO_ROWS_HEADING
        + rb"(?=[\s\S]*;%b*+(?:$|/[/*]))[\s\S]*^%b*+(?:m(?:in|ax)\w*+%b*+:|/\*)" % ((_BLANK,) * 3),
        "in lp_solve's LP format, not CPLEX's; convert it with lp_solve -parse FILE -wfmps model.mps",
    ),
)


def binary_kind(data: bytearray) -> str | None:
    """Return the cause for refusing unpacked bytes whose start shows that they are not text."""
    if compression.is_packed(data):
        return "the file is compressed twice; unpack it once first"
    return next((f"this is {kind}" for magic, kind in _BINARY if re.match(magic, data)), None)


def text_kind(data: bytearray) -> str | None:
    """Return the cause for refusing a text that no reader took, if it is in a format known from elsewhere."""
    head = data[:_HEAD]
    return next((f"this is {kind}" for pattern, kind in _TEXT if re.search(pattern, head, re.I | re.M)), None)
