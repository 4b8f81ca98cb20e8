"""`qncheck validate`. Each thing to validate has a module with `configure` and `execute`."""

from argparse import ArgumentParser, Namespace
from importlib import import_module

from qncheck.cli import Exit
from qncheck.validation import Verdict

_EXITS = {Verdict.PASS: Exit.OK, Verdict.FAIL: Exit.FAILED, Verdict.INCONCLUSIVE: Exit.INCONCLUSIVE}


def exit_status(verdict: Verdict) -> Exit:
    return _EXITS[verdict]


def configure(parser: ArgumentParser) -> None:
    subjects = parser.add_subparsers(dest="subject", metavar="WHAT", required=True)
    summary = "the iterates of a whole run"
    trace = subjects.add_parser("trace", help=summary, description=summary, allow_abbrev=False)
    import_module("qncheck.cli.validate_trace").configure(trace)


def execute(given: Namespace) -> Exit:
    status: Exit = import_module("qncheck.cli.validate_trace").execute(given)
    return status
