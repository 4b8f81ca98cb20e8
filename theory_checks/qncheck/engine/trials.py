"""One case put through one check."""

import dataclasses
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal

from qncheck.engine.claims import Claim
from qncheck.engine.comparisons import Comparison, NotApplicable, Undecided
from qncheck.engine.curves import Curve, collecting_curves
from qncheck.engine.outcomes import Settings
from qnref.arithmetic import fraction, number, rounded_string, working
from qnref.problems import Problem


@dataclass(frozen=True)
class Trial:
    """What became of a case. `margin` and `error` are as in `Outcome`."""

    result: Literal["passed", "violated", "crashed", "undecided", "inapplicable"]
    reason: str | None = None
    labels: frozenset[str] = frozenset()
    margin: Fraction | None = None
    error: Fraction | None = None
    curves: tuple[Curve, ...] = ()

    @property
    def bad(self) -> bool:
        return self.result in ("violated", "crashed")


def attempt(
    claim: Claim, case: object, settings: Settings, fault: Mapping[str, object] | None = None
) -> Trial:
    """Check a case. A bad result counts only if it is still there at twice the digits."""
    digits = settings.digits + claim.extra_digits
    trial = _evaluate(claim, case, settings, digits, fault or {})
    return _evaluate(claim, case, settings, 2 * digits, fault or {}) if trial.bad else trial


def _evaluate(
    claim: Claim, case: object, settings: Settings, digits: int, fault: Mapping[str, object]
) -> Trial:
    with working(digits, settings.engine), collecting_curves() as curves:
        try:
            trial = _summary(list(claim(case, **fault)), settings)
            return dataclasses.replace(trial, curves=tuple(curves))
        except NotApplicable:
            return Trial("inapplicable")
        except Undecided as undecided:
            return Trial("undecided", str(undecided))
        except (Exception, SystemExit) as error:  # a check that crashes has not passed
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}, line {frame.lineno}"
            return Trial("crashed", f"the check raised {type(error).__name__}: {error} ({place})")


def _summary(comparisons: list[Comparison], settings: Settings) -> Trial:
    if not all(isinstance(comparison, Comparison) for comparison in comparisons):
        raise TypeError("a check must yield comparisons, such as at_most(...) or equal(...)")
    if not comparisons:
        return Trial("inapplicable")
    tolerance = number(settings.tolerance)
    violations = [comparison for comparison in comparisons if comparison.violated(tolerance)]
    labels = frozenset(comparison.label for comparison in comparisons)
    margins = [c.margin for c in comparisons if c.relation in ("<=", "<")]
    errors = [-c.margin for c in comparisons if c.relation == "="]
    worst = min(violations, key=lambda c: c.margin, default=None)
    return Trial(
        "violated" if violations else "passed",
        None if worst is None else str(worst),
        labels,
        _stored(min(margins, default=None)),
        _stored(max(errors, default=None)),
    )


def _stored(share: float | None) -> Fraction | None:
    """Keep a few digits of a relative size, free of the working precision."""
    if share is None or not abs(share) <= 2:
        return None
    return fraction(rounded_string(share, 6)) if abs(share) > number("1e-4000") else Fraction(0)


def describe(case: object) -> str:
    """Return a case as text, with one line for each field."""
    if isinstance(case, type):
        return case.__name__
    if dataclasses.is_dataclass(case) and type(case).__str__ is object.__str__:
        if isinstance(case, Problem):
            return case.name
        entries = [(f.name, getattr(case, f.name)) for f in dataclasses.fields(case) if f.repr]
        return "\n".join(_entry(name, describe(value)) for name, value in entries)
    if isinstance(case, tuple | list):
        parts = [describe(entry) for entry in case]
        return "\n".join(parts) if any("\n" in p for p in parts) else f"[{', '.join(parts)}]"
    return getattr(case, "__name__", None) or str(case)


def _entry(name: str, text: str) -> str:
    return f"{name}:\n  " + text.replace("\n", "\n  ") if "\n" in text else f"{name} = {text}"
