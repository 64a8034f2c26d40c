"""A seeded, blind slice of the fuzzing, which needs no atheris."""

import random
import re

import pytest

from tests.fuzz.readers import READERS, WORDS, seeds, target


@pytest.mark.parametrize("name", READERS)
def test_damaged_files_raise_only_gpuipm_errors(name):
    try_bytes, rng = target(name), random.Random(0)
    samples = [re.findall(rb"\s+|[\w.]+|.", seed.read_bytes()) for seed in seeds(name)]
    assert samples
    for _ in range(400):
        pieces = list(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            choices = [b"", rng.choice(pieces), rng.choice(WORDS.split()).encode(), rng.randbytes(1)]
            pieces[rng.randrange(len(pieces))] = rng.choice(choices)
        try_bytes(b"".join(pieces))
