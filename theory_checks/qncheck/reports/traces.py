"""The validation of a trace, as text and as JSON data."""

from qncheck.reports.solutions import optimality_lines
from qncheck.reports.terminal import say
from qncheck.validation import Departure, TraceReport, Verdict
from qnref import Problem
from qnref.arithmetic import Matrix, log10, rounded_string

_STYLES = {Verdict.PASS: "green", Verdict.FAIL: "bold red", Verdict.INCONCLUSIVE: "yellow"}
_SHOWN = 8
_LEAST_DIGITS, _MOST_DIGITS = 6, 40


def trace_data(problem: Problem, report: TraceReport) -> dict[str, object]:
    keys = ["verdict", "message", "method", "precision", "iterations", "tested", "departure"]
    keys += ["diagnosis", "notes", "compared", "steps", "optimality", "rate", "rate_evidence"]
    return {"problem": problem.name} | {key: getattr(report, key) for key in keys}


def _shown(values: Matrix, digits: int) -> str:
    entries = [
        _shown(entry, digits) if values.ndim > 1 else rounded_string(entry, digits)
        for entry in values[:_SHOWN]
    ]
    return "[" + ", ".join(entries + ["..."] * (len(values) > _SHOWN)) + "]"


def _print_departure(departure: Departure) -> None:
    """Show both values, with enough digits to see where they differ."""
    digits = int(min(max(3 - log10(departure.error), _LEAST_DIGITS), _MOST_DIGITS))
    label = {"Z": "J Z", "curvature": "slope"}.get(departure.quantity, departure.quantity)
    say(f"  {label} in the trace:  {_shown(departure.found, digits)}")
    say(f"  {label} by reference:  {_shown(departure.expected, digits)}")


def print_trace_report(problem: Problem, report: TraceReport) -> None:
    subject = f"{report.method} on {problem.name}" if report.method else problem.name
    say(f"{subject}: {report.iterations} steps in {report.precision}\n")
    say(f"{report.verdict}: {report.message}", _STYLES[report.verdict])
    if report.departure is not None:
        _print_departure(report.departure)
    if report.diagnosis is not None:
        say(f"diagnosis: {report.diagnosis}")
    if report.compared:
        say("agreed: " + ", ".join(f"{name} {count}" for name, count in report.compared.items()))
    for note in report.notes:
        say(f"note: {note}")
    say()
    for line in optimality_lines(report.optimality):
        say(line)
    say(f"rate: {report.rate} ({report.rate_evidence})")
