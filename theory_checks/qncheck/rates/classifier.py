"""Name the rate of a sequence of errors.

With L_k = -log10 e_k, the gain of step k is L_{k+1} - L_k. A linear rate has steady gains and a
superlinear one growing gains. The name describes the observed window only.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise, takewhile
from statistics import fmean, linear_regression

from qnref.arithmetic import Real, log10


class Rate(StrEnum):
    SUBLINEAR = "sublinear"
    Q_LINEAR = "q-linear"
    R_LINEAR = "r-linear"
    TWO_STEP_SUPERLINEAR = "two-step-superlinear"
    Q_SUPERLINEAR = "q-superlinear"
    Q_QUADRATIC = "q-quadratic"
    UNDECIDED = "undecided"


_STRENGTH = [
    Rate.SUBLINEAR,
    Rate.R_LINEAR,
    Rate.Q_LINEAR,
    Rate.TWO_STEP_SUPERLINEAR,
    Rate.Q_SUPERLINEAR,
    Rate.Q_QUADRATIC,
]


@dataclass(frozen=True)
class Classification:
    """A rate with the evidence for it. For `undecided`, the evidence says what would decide."""

    rate: Rate
    evidence: str

    def implies(self, claimed: Rate) -> bool:
        """Say whether a sequence with this rate also has the claimed one."""
        if self.rate is Rate.UNDECIDED or (self.rate, claimed) == (
            Rate.TWO_STEP_SUPERLINEAR,
            Rate.Q_LINEAR,
        ):
            return False
        return _STRENGTH.index(self.rate) >= _STRENGTH.index(claimed)


def classify(errors: Sequence[Real], floor: Real = 0) -> Classification:
    """Name the rate of the errors that come before the first one at or below `floor`."""
    L = [-log10(error) for error in takewhile(lambda error: error > floor, errors)]
    gains = [b - a for a, b in pairwise(L)]
    if len(gains) >= 5 and L[-1] >= 60 and all(b >= 2 * a - 5 for a, b in pairwise(L[-5:])):
        return Classification(
            Rate.Q_QUADRATIC, "the correct digits double in each of the last 4 steps"
        )
    if len(gains) < 8:
        return Classification(Rate.UNDECIDED, f"{len(gains)} steps are too few; use more digits")
    size = len(gains) // 4
    starts = [len(gains) - i * size for i in (3, 2, 1)]
    windows = [gains[start : start + size] for start in starts]
    means, least = [fmean(w) for w in windows], [min(w) for w in windows]
    pairs = [min(map(sum, pairwise(w))) for w in windows]
    seen = (
        f"in the last three windows of {size} steps, the digits gained per step average "
        f"{_listed(means)} and are at least {_listed(least)}"
    )
    if _grows(means) and _grows(pairs):
        if _grows(least):
            return Classification(Rate.Q_SUPERLINEAR, seen)
        if least[2] <= 0.3 + min(least[:2]) and least[2] <= 0.1 * means[2]:
            return Classification(Rate.TWO_STEP_SUPERLINEAR, seen)
    if len(gains) >= 24 and min(means) > 0:
        slopes = [linear_regression(range(size + 1), L[i : i + size + 1]).slope for i in starts]
        if math.isclose(min(slopes), max(slopes), rel_tol=0.1):
            if min(least) > 0 and least[2] >= 0.7 * least[0]:
                return Classification(Rate.Q_LINEAR, seen)
            if max(least) <= 0:
                return Classification(Rate.R_LINEAR, seen)
        if means[0] > means[1] > means[2] and means[2] <= min(0.75 * means[0], 0.05):
            return Classification(Rate.SUBLINEAR, seen)
    return Classification(Rate.UNDECIDED, f"{seen}; more digits and iterations may decide")


def _grows(triple: Sequence[float]) -> bool:
    first, middle, last = triple
    return 0 < first < middle < last and last >= max(1.3 * first, first + 1)


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)
