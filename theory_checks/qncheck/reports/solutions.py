"""The result of one run of a method, as text and as JSON data."""

from collections.abc import Callable

from qncheck.reports.terminal import print_table, say
from qnref import Optimality, Problem, Record, Result
from qnref.arithmetic import Real, current, rounded_string

_SHOWN_ROWS = 40
_SHOWN_ENDS = 3


def result_data(problem: Problem, result: Result[Record]) -> dict[str, object]:
    keys = ["method", "digits", "engine", "status", "message", "x", "objective", "multipliers"]
    keys += ["residual", "iterations", "evaluations", "optimality", "iterates", "history"]
    named: dict[str, object] = {"problem": problem.name, "variables": problem.variables}
    return named | {key: getattr(result, key) for key in keys}


def _entries(name: Callable[[int], str], values: list[Real]) -> list[tuple[str, str]]:
    """Return names beside values, with the middle left out of a long vector."""
    n = len(values)
    shown = range(n) if n <= _SHOWN_ROWS else [*range(_SHOWN_ENDS), *range(n - _SHOWN_ENDS, n)]
    lines = [(name(i), rounded_string(values[i], current().digits)) for i in shown]
    if len(lines) < n:
        lines.insert(_SHOWN_ENDS, ("...", f"{n - len(lines)} more; --json gives them all"))
    return lines


def print_result(problem: Problem, result: Result[Record]) -> None:
    """Print the iterations, with the middle left out of a long run, and then the answer."""
    rows = [
        (
            str(k),
            rounded_string(r.residual),
            rounded_string(r.step_length),
            "yes" if r.updated else "no",
        )
        for k, r in enumerate(result.history)
    ]
    if len(rows) > _SHOWN_ROWS:
        rows[_SHOWN_ROWS // 2 : -_SHOWN_ROWS // 2] = [("...", "", "", "")]
    rows.append((str(result.iterations), rounded_string(result.residual), "", ""))
    precision = (
        "float64" if result.digits == "double" else f"{result.digits} digits, {result.engine}"
    )
    say(f"{problem.name}: {result.method} ({precision})\n")
    headings = ("k", "residual", "step length", "updated")
    print_table(headings, rows, headings)
    say(f"\n{result.status}: {result.message}", "green" if result.converged else "bold red")
    values = _entries(lambda i: "objective", [result.objective])
    values += _entries(lambda i: problem.variables[i], list(result.x))
    values += _entries(lambda i: f"multiplier {i + 1}", list(result.multipliers))
    width = max(len(name) for name, _ in values)
    for name, value in values:
        say(f"{name:<{width}}  {value}")
    calls = ", ".join(f"{kind.replace('_', ' ')} {n}" for kind, n in result.evaluations.items())
    say(f"evaluations: {calls}")
    for line in optimality_lines(result.optimality):
        say(line)


def optimality_lines(report: Optimality) -> list[str]:
    """Return the verdict on a point, and a line for each condition that was tested."""
    lines = [f"optimality: {report.verdict} ({report.reason})"]
    answers = {True: "yes", False: "no", None: "not tested"}
    if report.violation is not None:
        largest = rounded_string(report.violation)
        lines.append(f"  feasible: {answers[report.feasible]} (largest violation {largest})")
    if report.stationarity is not None:
        largest = rounded_string(report.stationarity)
        lines.append(f"  stationary: {answers[report.stationary]} (largest residual {largest})")
    if report.signs_right is not None:
        lines.append(f"  multiplier signs: {'right' if report.signs_right else 'wrong'}")
    if report.active is not None:
        lines.append(f"  active constraints: {len(report.active)}, of rank {report.rank}")
    return lines
