"""Rate studies, as text and as JSON data."""

from collections.abc import Sequence
from dataclasses import fields

from qncheck.rates import Rate, Study
from qncheck.reports.terminal import print_table, say
from qnref.arithmetic import Real, rounded_string

_HEADINGS = {
    "k": "k",
    "error": "error",
    "one_step_ratio": "1-step",
    "two_step_ratio": "2-step",
    "order": "order",
    "step_length": "step",
    "updated": "B+",
    "dennis_more": "D-M",
    "cos_theta": "cos",
    "psi": "psi",
}
_KEY = {
    "one_step_ratio": "1-step, 2-step: error ratios",
    "step_length": "step: step length",
    "updated": "B+: B was updated",
    "dennis_more": "D-M: Dennis-Mor\N{LATIN SMALL LETTER E WITH ACUTE} ratio",
}


def studies_data(studies: Sequence[Study]) -> dict[str, object]:
    """One study's keys stand at the top too. With several, `rate` maps each label to its rate."""
    if len(studies) > 1:
        return {"rate": {study.label: study.rate for study in studies}, "studies": studies}
    top = {field.name: getattr(studies[0], field.name) for field in fields(Study)}
    return top | {"studies": studies}


def _cell(value: Real | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value) if isinstance(value, int) else rounded_string(value)


def print_studies(studies: Sequence[Study]) -> None:
    """Print each table, and then all the conclusions together."""
    used = set[str]()
    for study in studies:
        names = [n for n in _HEADINGS if any(getattr(row, n) is not None for row in study.rows)]
        headings = [_HEADINGS[name] for name in names]
        used.update(names)
        say(study.label, "bold")
        print_table(
            headings, ([_cell(getattr(row, n)) for n in names] for row in study.rows), headings
        )
        say()
    if key := [meaning for name, meaning in _KEY.items() if name in used]:
        say(". ".join(key) + ".", "dim")
    for study in studies:
        say(f"\n{study.label}", "bold")
        for note in study.notes:
            say(f"  {note}")
        say(f"  observed: {study.rate}", "magenta" if study.rate is Rate.UNDECIDED else "green")
        if study.claimed is not None:
            say(f"  claimed:  {study.claimed.rate} ({study.claimed.cites})")
        elif study.status is not None:
            say("  claimed:  nothing, for this method, sequence and options")
        say(f"  evidence: {study.evidence}")
