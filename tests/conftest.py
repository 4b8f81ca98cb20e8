import json
import subprocess
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from qncheck.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def command(capsys):
    """Run `qncheck` in this process. `data` is the parsed output of a call with --json."""

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        data = json.loads(out) if "--json" in words and out else None
        return SimpleNamespace(status=status, out=out, err=err, data=data)

    return call


@pytest.fixture
def process(tmp_path):
    """Run `qncheck` as a process of its own, in an empty folder."""

    def call(*words):
        line = [sys.executable, "-m", "qncheck", *map(str, words)]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    return call
