"""What a validation concludes."""

from collections.abc import Iterable
from enum import StrEnum


class Verdict(StrEnum):
    """`pass`: enough was compared and all agreed. `inconclusive`: too little could be compared."""

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the verdict on several checks together. No check at all is not a pass."""
    found = set(verdicts)
    if Verdict.FAIL in found:
        return Verdict.FAIL
    return Verdict.PASS if found == {Verdict.PASS} else Verdict.INCONCLUSIVE
