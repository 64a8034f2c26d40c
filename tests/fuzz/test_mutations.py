"""A seeded, blind slice of the fuzzing, which needs no atheris."""

import random

import pytest

from tests.fuzz.readers import READERS, seeds, target, with_other_words


@pytest.mark.parametrize("name", READERS)
def test_damaged_files_raise_only_gpuipm_errors(name):
    try_bytes, rng = target(name), random.Random(0)
    samples = seeds(name)
    assert samples
    for _ in range(300):
        try_bytes(with_other_words(with_other_words(rng.choice(samples), rng), rng))
