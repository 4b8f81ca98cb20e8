from pathlib import Path

import pytest

from qncheck.files import load_module


@pytest.fixture(scope="session")
def correct():
    return load_module(Path(__file__).parent / "candidates/correct.py")
