import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.simulated_gpu.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    """A shell starts a background job with SIGINT ignored, and many tests send it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def public_models():
    """The folder that holds netlib/, infeasible/ and the other public sets."""
    folder = os.environ.get("GPUIPM_MODELS")
    if not folder:
        pytest.skip("GPUIPM_MODELS does not point at the public models")
    return Path(folder)
