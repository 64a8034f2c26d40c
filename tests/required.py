"""Tests that need something optional skip without it, unless GPUIPM_NO_SKIPS makes that a failure."""

import importlib.util
import os

import pytest


def no_skips():
    return os.environ.get("GPUIPM_NO_SKIPS", "") not in ("", "0")


def missing(what):
    if no_skips():
        pytest.fail(f"needs {what}, and GPUIPM_NO_SKIPS is set")
    pytest.skip(f"needs {what}", allow_module_level=True)


def require(*packages):
    """Works in a test, and above a test module's imports."""
    for package in packages:
        if importlib.util.find_spec(package) is None:
            missing(package)
