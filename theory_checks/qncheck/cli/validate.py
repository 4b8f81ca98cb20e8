"""`qncheck validate`. Each thing to validate has a module with `configure` and `execute`."""

from argparse import ArgumentParser, Namespace
from importlib import import_module

from qncheck.cli import Exit
from qncheck.validation import Verdict
from qncheck.validation.parts.registry import PARTS

_EXITS = {Verdict.PASS: Exit.OK, Verdict.FAIL: Exit.FAILED, Verdict.INCONCLUSIVE: Exit.INCONCLUSIVE}
_FILES = {"trace": "the iterates of a whole run", "answers": "a program's answers to test vectors"}


def exit_status(verdict: Verdict) -> Exit:
    return _EXITS[verdict]


def _module(subject: str) -> str:
    return f"{__name__}_{subject if subject in _FILES else 'part'}"


def configure(parser: ArgumentParser) -> None:
    subjects = parser.add_subparsers(dest="subject", metavar="WHAT", required=True)
    for name, summary in (_FILES | {name: part.summary for name, part in PARTS.items()}).items():
        subject = subjects.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subject.set_defaults(subject=name)
        import_module(_module(name)).configure(subject)


def execute(given: Namespace) -> Exit:
    status: Exit = import_module(_module(given.subject)).execute(given)
    return status
