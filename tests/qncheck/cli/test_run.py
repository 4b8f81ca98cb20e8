import json
import os
import shlex
import signal
import subprocess
import sys
import time
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

MINE = """
import pathlib, time
from hypothesis import strategies as st
from qncheck.engine import Control, at_most, claim, require

def declare(id, statement="n is small"):
    control = Control("a lower bound", bound=-1)
    return claim(id, cites="me", statement=statement, cases=st.integers(0, 999), control=control)

@declare("mine/a-true", "<script>alert(1)</script> [bold]x[/bold] \\x1b[31m & more")
def holds(n, bound=999):
    print("noise")
    pathlib.Path(__file__).with_name("done").touch()
    yield at_most("size", n, bound)

@declare("mine/b-false")
def fails(n, bound=41):
    yield at_most("size", n, bound)

@declare("mine/c-vacuous")
def vacuous(n, bound=0):
    require(n < 0)
    yield at_most("size", n, bound)

@declare("mine/d-slow")
def slow(n, bound=0):
    while not pathlib.Path("done").exists():
        time.sleep(0.05)
    time.sleep(2)
    pathlib.Path("waiting").touch()
    time.sleep(600)
    yield at_most("size", n, bound)
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "my claims.py").write_text(MINE)
    return tmp_path / "my claims.py"


@pytest.mark.parametrize(
    ("pattern", "status", "verdict"),
    [("a-true", 0, "holds"), ("b-false", 1, "failed"), ("c-vacuous", 3, "inconclusive")],
)
def test_a_users_claims_and_the_exit_status(command, mine, pattern, status, verdict):
    done = command("run", mine, pattern, "--examples", 10, "--json")
    assert (done.status, done.data["claims"][0]["verdict"]) == (status, verdict)


def test_a_failure_prints_its_shrunk_case_and_a_command_that_replays_it(command, mine):
    first = command("run", mine, "b-false", "--seed", 7)
    assert "Case:\n    42\n" in first.out
    replay = next(line for line in first.out.splitlines() if "Replay:" in line)
    assert command(*shlex.split(replay)[2:]).out == first.out


def test_a_missed_control_is_a_failure(command, mine):
    done = command("run", mine, "a-true", "c-vacuous", "--controls", "--jobs", 1, "--json")
    assert (done.status, [row["caught"] for row in done.data["claims"]]) == (1, [True, False])


def test_results_depend_on_the_seed_and_not_on_jobs(command, process):
    words = "run", "secant/bfgs-*", "secant/psi-*", "--examples", 10, "--json"
    here = command(*words, "--jobs", 1, "--seed", 3).data
    assert json.loads(process(*words, "--jobs", 2, "--seed", 3).stdout) == here
    assert (
        command(*words, "--jobs", 1, "--seed", 4).data["claims"][0]["error"]
        != here["claims"][0]["error"]
    )


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {value for name, value in attributes if name in ("href", "src")}

    def handle_data(self, data):
        self.text += data


def test_reports_keep_a_users_text_as_text(command, mine, tmp_path):
    html, junit = tmp_path / "r.html", tmp_path / "r.xml"
    command("run", mine, "[abc]-*", "--examples", 10, "--jobs", 1, "--html", html, "--junit", junit)
    page = Page(html.read_text())
    assert "<script>alert(1)</script> [bold]x[/bold] \\x1b[31m & more" in page.text
    assert "script" not in page.tags
    assert all(link.startswith("#") for link in page.links)
    suite = ElementTree.parse(junit).find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    assert "42" in suite.find("*/failure").text
    assert "[bold]x[/bold] \\x1b[31m" in command("claims", mine).out


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_keeps_the_verdicts_reached(mine, tmp_path, jobs):
    words = [
        "run",
        mine,
        "a-true",
        "d-slow",
        "--examples",
        "10",
        "--jobs",
        jobs,
        "--json",
        "--junit",
        "r.xml",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "qncheck", *words],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as running:
        while not (tmp_path / "waiting").exists() and running.poll() is None:
            time.sleep(0.05)
        os.killpg(running.pid, signal.SIGINT)
        out, err = running.communicate(timeout=120)
    data = json.loads(out)
    assert (running.returncode, data["not_reached"]) == (130, ["mine/d-slow"])
    assert [row["verdict"] for row in data["claims"]] == ["holds"]
    assert "Traceback" not in err
    assert ElementTree.parse(tmp_path / "r.xml").getroot().get("skipped") == "1"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["xie-bird"], "did you mean 'xie-byrd'"),
        (["--digits", "3"], "digits must be"),
        (["--examples", "0"], "examples must be"),
        (["--jobs", "0"], "--jobs must be"),
        (["--html", "absent/page.html"], "folder does not exist"),
        (["absent.py"], "cannot read"),
    ],
)
def test_bad_input_is_refused_before_any_work(command, words, cause):
    done = command("run", *words)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_help_imports_nothing_slow():
    code = "import sys, qncheck.cli as c; c._parser(None).format_help(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "argparse" in loaded.split()
    assert not {"numpy", "mpmath", "hypothesis", "rich", "scipy", "sympy"} & set(loaded.split())
