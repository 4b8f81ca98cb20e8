"""The report of a run of claims, as text and as JSON data."""

import platform
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from textwrap import indent

from rich.text import Text

from qncheck.engine import Claim, ControlOutcome, Outcome, Settings, Verdict
from qncheck.reports.terminal import print_table, say
from qnref.arithmetic import chosen_engine

_STYLES = {
    Verdict.HOLDS: "green",
    Verdict.REFUTED: "yellow",
    Verdict.FAILED: "bold red",
    Verdict.INCONCLUSIVE: "magenta",
}


@dataclass(frozen=True)
class Run:
    """The claims that were asked for, and how. `files` are the user's files that declare them."""

    claims: Sequence[Claim]
    settings: Settings
    files: Sequence[str] = ()

    def claim(self, id: str) -> Claim:
        return next(claim for claim in self.claims if claim.id == id)

    def replay(self, id: str) -> str:
        """Return the command that runs one claim again on the same cases."""
        s = self.settings
        flags = f"--seed {s.seed} --digits {s.digits} --examples {s.examples}"
        return f"qncheck run {shlex.join([*self.files, id])} {flags}"

    def not_reached(self, outcomes: Sequence[Outcome | ControlOutcome]) -> list[str]:
        """Return the ids of the claims that an interruption left without an outcome."""
        reached = {outcome.id for outcome in outcomes}
        return [claim.id for claim in self.claims if claim.id not in reached]

    def conditions(self) -> dict[str, object]:
        engine = chosen_engine(self.settings.engine)
        return asdict(self.settings) | {"engine": engine, "versions": versions()}

    def footer(self) -> str:
        s = self.settings
        return f"Seed {s.seed}, {s.digits} digits, engine {chosen_engine(s.engine)}."


def versions() -> dict[str, str]:
    found = {name: version(name) for name in ("qnref", "hypothesis", "mpmath", "numpy")}
    return found | {"python": platform.python_version()}


def claim_data(claim: Claim) -> dict[str, object]:
    return {
        "id": claim.id,
        "statement": claim.statement,
        "cites": claim.cites,
        "kind": "asymptotic" if claim.asymptotic else "algebraic",
        "erratum": claim.erratum,
    }


def _evidence(outcome: Outcome) -> dict[str, object]:
    return {key: value for key, value in asdict(outcome).items() if key != "curves"}


def verdicts_data(run: Run, outcomes: Sequence[Outcome]) -> dict[str, object]:
    rows = [
        claim_data(run.claim(o.id)) | _evidence(o) | {"replay": run.replay(o.id)} for o in outcomes
    ]
    return run.conditions() | {"claims": rows, "not_reached": run.not_reached(outcomes)}


def controls_data(run: Run, outcomes: Sequence[ControlOutcome]) -> dict[str, object]:
    return run.conditions() | {"claims": outcomes, "not_reached": run.not_reached(outcomes)}


def print_verdicts(run: Run, outcomes: Sequence[Outcome]) -> None:
    """Print one row for each claim, and then what went wrong. Few claims get their details too."""
    rows = [
        (
            o.id,
            Text(o.verdict, _STYLES[o.verdict]),
            f"{o.applicable}/{o.cases}",
            o.margin or "",
            o.error or "",
        )
        for o in outcomes
    ]
    print_table(
        ("claim", "verdict", "cases", "margin", "error"), rows, ("cases", "margin", "error")
    )
    say("\ncases: met the hypotheses / tried. margin: least relative room in an inequality.", "dim")
    say("error: largest relative error in an identity.", "dim")
    brief = len(outcomes) > 10
    for outcome in outcomes:
        if outcome.verdict is not Verdict.HOLDS and not (
            brief and outcome.verdict is Verdict.REFUTED
        ):
            say(f"\n{outcome.id}: {outcome.verdict}", _STYLES[outcome.verdict])
            say(indent(details(run, outcome), "  "))
    counts = Counter(outcome.verdict for outcome in outcomes)
    say(
        "\n"
        + ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict)
        + f". {run.footer()}"
    )
    if brief and counts[Verdict.REFUTED]:
        say("A refuted claim is false as printed. Run it alone to see its counterexample.")


def details(run: Run, outcome: Outcome) -> str:
    """Return why a claim does not hold, its case, and how to see that again."""
    claim = run.claim(outcome.id)
    lines = [f"Statement: {claim.statement} ({claim.cites})", f"Found: {outcome.reason}"]
    if outcome.counterexample is not None:
        lines += ["Case:", indent(outcome.counterexample, "  ")]
    if claim.erratum is not None and outcome.verdict is Verdict.REFUTED:
        lines.append(f"{claim.erratum.heading}: {claim.erratum.fault}")
        lines.append(f"Correction: {claim.erratum.correction} ({claim.erratum.corrected})")
    return "\n".join([*lines, f"Replay: {run.replay(outcome.id)}"])


def print_controls(run: Run, outcomes: Sequence[ControlOutcome]) -> None:
    marks = {True: Text("caught", "green"), False: Text("MISSED", "bold red")}
    rows = [(o.id, marks[o.caught], str(o.cases), o.control) for o in outcomes]
    print_table(("claim", "result", "cases", "control"), rows, ("cases",))
    for outcome in outcomes:
        if not outcome.caught and outcome.reason:
            say(f"\n{outcome.id}: {outcome.reason}")
    say(f"\n{sum(o.caught for o in outcomes)} of {len(outcomes)} controls caught. {run.footer()}")
