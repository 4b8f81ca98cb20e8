"""What a claim is, how it is run, and its verdict. The names below are public."""

from qncheck.engine.claims import Claim, Control, Erratum, claim, refuted
from qncheck.engine.comparisons import (
    Comparison,
    Comparisons,
    Undecided,
    at_most,
    below,
    equal,
    require,
    true,
)
from qncheck.engine.judging import judge, judge_control
from qncheck.engine.ladders import ladder, stays_bounded, tends_to_zero
from qncheck.engine.outcomes import ControlOutcome, Outcome, Settings, Verdict
from qncheck.engine.runner import run_claims, run_controls

__all__ = [
    "Claim",
    "Comparison",
    "Comparisons",
    "Control",
    "ControlOutcome",
    "Erratum",
    "Outcome",
    "Settings",
    "Undecided",
    "Verdict",
    "at_most",
    "below",
    "claim",
    "equal",
    "judge",
    "judge_control",
    "ladder",
    "refuted",
    "require",
    "run_claims",
    "run_controls",
    "stays_bounded",
    "tends_to_zero",
    "true",
]
