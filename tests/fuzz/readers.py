"""Coverage-guided fuzzing of a reader: python -m tests.fuzz.readers NAME [libFuzzer flags]. Needs atheris.

A finding is any exception but gpuipm's own, any warning but gpuipm's own, or a message unfit for a terminal.
"""

import io
import random
import re
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

SAMPLES = Path(__file__).parents[1] / "io" / "samples"

# name: (a module with a function of a Source, that function, the seeds among the samples)
READERS = {
    "mps": ("gpuipm.io.mps", "read", "*.mps"),
    "lp": ("gpuipm.io.lp", "read", "*.lp"),
    "dimacs": ("gpuipm.io.dimacs", "read", "*.min"),
    "nl": ("gpuipm.io.nl", "read", "*.nl"),
    "any": (
        "gpuipm.io.models",
        "parse",
        "plan.*",
    ),  # compressed too, and in the format that the content shows
    "solution": ("gpuipm.io.solutions.files", "read", "solution-*"),
    "basis": ("tests.io.basis_of_plan", "read", "*.bas"),
}
WORDS = (
    "RHS RANGES BOUNDS QMATRIX QSECTION QUADOBJ OBJSENSE OBJNAME ENDATA 'MARKER' 'INTORG' FR MI PL LI UI SC "
    "inf -inf nan 1e20 -1e30 1e308 1e999 -0 1,5 1.0000000000000000001 free bounds end sos Rg~0 "
    "<= >= -> ]/2 ^2 null true [] {} ray basis ; ( ) /2 _x ustar NAME o54 o2 o5 o3 o77 v3 V3 n0 C0"
)
LOOKALIKES = "\u200b\u2212\u2028\u0445\xb2\xbd\xa0\x85\u0130\ufdfa\u0663"


def target(name):
    """A function that gives some bytes to the reader."""
    from gpuipm import GpuipmError, GpuipmWarning
    from gpuipm.io.limits import Limits
    from gpuipm.io.nl import BINARY_OPENING
    from gpuipm.io.source import load_stream

    module, function, _ = READERS[name]
    read = getattr(import_module(module), function)
    binary_opening = BINARY_OPENING if name in ("nl", "any") else None

    def try_bytes(data):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", GpuipmWarning)
            try:
                read(load_stream(io.BytesIO(data), "input", Limits(max_size=2**20), None, binary_opening))
            except GpuipmError as error:
                assert str(error).isprintable() and str(error).startswith("input"), ascii(error)
        assert all(str(warning.message).isprintable() for warning in caught)

    return try_bytes


def seeds(name):
    found = [path.read_bytes() for path in sorted(SAMPLES.glob(READERS[name][2]))]
    if name == "any":
        found += [packed(text, ending) for text in found for ending in (".gz", ".bz2", ".xz", ".zst", ".zip")]
    return found


def packed(text, ending):
    from gpuipm.io import compression

    with compression.packed(whole := io.BytesIO(), f"plan{ending}") as stream:
        stream.write(text)
    return whole.getvalue()


def with_other_words(data, rng):
    """Drops, copies or replaces a word or a line. That gets deeper into a reader than random bytes do."""
    pieces = (
        data.splitlines(keepends=True) if rng.random() < 0.3 else re.findall(rb"\s+|[\w.\x80-\xff]+|.", data)
    )
    if pieces:
        choices = [b"", rng.choice(pieces), rng.choice(WORDS.split()).encode(), rng.randbytes(1)]
        choices.append(rng.choice(LOOKALIKES).encode())
        pieces[rng.randrange(len(pieces))] = rng.choice(choices)
    return b"".join(pieces)


def main(name, *flags):
    import atheris

    with atheris.instrument_imports(include=["gpuipm", "zipfile"]):
        try_bytes = target(name)

    def mutate(data, max_size, seed):
        if seed % 3 == 0:
            return atheris.Mutate(data, max_size)
        return with_other_words(data, random.Random(seed))[:max_size]

    work = Path(tempfile.gettempdir(), f"gpuipm-fuzz-{name}")  # kept, so that the next run goes on from here
    (work / "corpus").mkdir(parents=True, exist_ok=True)
    for k, seed in enumerate(seeds(name)):
        (work / "corpus" / f"seed-{k}").write_bytes(seed)
    (work / "words").write_text("".join(f'"{word}"\n' for word in WORDS.split()))
    defaults = [f"-dict={work}/words", f"-artifact_prefix={work}/", "-max_total_time=600", "-timeout=20"]
    # Under atheris the process grows with every input, so single allocations get the tighter limit.
    defaults += ["-rss_limit_mb=8192", "-malloc_limit_mb=2048"]
    atheris.Setup([sys.argv[0], *defaults, *flags, str(work / "corpus")], try_bytes, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in READERS:
        sys.exit(f"{__doc__}\nNAME is one of {', '.join(READERS)}.")
    main(*sys.argv[1:])
