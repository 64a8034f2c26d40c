import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.simulated_gpu.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_models():
    """The folder that holds netlib/, infeasible/ and the other public sets."""
    folder = os.environ.get("GPUIPM_MODELS")
    if not folder:
        pytest.skip("GPUIPM_MODELS does not point at the public models")
    return Path(folder)
