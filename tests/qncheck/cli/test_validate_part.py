import json

import pytest

SOURCE = """
import ctypes, os
import numpy as np

def good(B, s, y):
    return B + np.outer(y - B @ s, s) / (s @ s)

def bad(B, s, y):
    return B + np.outer(s, y - B @ s) / (s @ s)

def noisy(B, s, y):
    print("from Python")
    os.write(1, b"from a descriptor")
    if os.name == "posix":
        ctypes.CDLL(None).printf(b"from C")
    return good(B, s, y)

def rude(B, s, y):
    raise ValueError("[red]\\x1b[2J")

def kept(B, s, y):
    return B

def short(B, s):
    return B

constant = 3
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    return tmp_path / "mine.py"


def test_a_pass(command, mine):
    done = command("validate", "broyden", f"{mine}:good", "--examples", 5, "--json")
    assert (done.status, done.data["verdict"], done.data["failure"]) == (0, "pass", None)
    assert done.data["cases"] == done.data["branches"]["updated"] > 20


def test_a_failure_shows_the_input_and_both_values(command, mine):
    done = command("validate", "broyden", f"{mine}:bad", "--json")
    failure = done.data["failure"]
    assert (done.status, done.data["verdict"]) == (1, "fail")
    assert failure["inputs"]["y"] == ["3.0", "1.0"]
    assert failure["expected"] == [["1.4", "0.8"], ["-0.2", "0.6"]]
    assert failure["got"] == [["1.4", "-0.2"], ["0.8", "0.6"]]
    assert "the correction is transposed" in command("validate", "broyden", f"{mine}:bad").out


def test_inconclusive(command, mine):
    words = ["--set", "skip-threshold=1e20", "--examples", 5]
    assert command("validate", "bfgs", f"{mine}:kept", *words).status == 3


def test_what_a_candidate_prints_stays_out_of_the_report(process, mine):
    done = process("validate", "broyden", "mine:noisy", "--examples", 1, "--json")
    assert json.loads(done.stdout)["verdict"] == "pass"
    assert "from Python" in done.stderr
    assert "from a descriptor" in done.stderr


def test_a_candidates_message_stays_text(command, mine):
    assert "ValueError: [red]\\x1b[2J" in command("validate", "psb", f"{mine}:rude").out


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("{}", "FILE.py:FUNCTION"),
        ("{}:god", "did you mean 'good'"),
        ("{}:constant", "is not a function"),
        ("{}:short", "f(B, s, y)"),
        ("{}x.py:good", "cannot read"),
        ("no_such_module:f", "cannot import"),
    ],
)
def test_a_bad_target_is_bad_input(command, mine, target, words):
    done = command("validate", "bfgs", target.format(mine))
    assert done.status == 2
    assert words in done.err
