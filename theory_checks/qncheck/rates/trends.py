"""Where a smooth, monotone sequence is heading.

Its increments behave like (k + k0)^-beta, and it has a finite limit only if beta > 1. Three
increments give 1/beta without knowing k0: it is 1 for ln k, 1/2 for -1/k, and 0 for -r^k.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

_LEAST_VALUES = 7


@dataclass(frozen=True)
class Trend:
    """A rising sequence, read at four equally spaced places in its last two thirds."""

    increments: tuple[float, float, float]

    @property
    def rise(self) -> float:
        return sum(self.increments)

    @property
    def _decays(self) -> tuple[float, float]:
        a, b, c = self.increments
        return math.log(a / b), math.log(b / c)

    @property
    def _inverse_beta(self) -> float:
        first, second = self._decays
        return 1 / second - 1 / first if min(first, second) > 0 else math.nan

    @property
    def unbounded(self) -> bool:
        """Whether it rises at least as ln k does."""
        first, second = self._decays
        return max(first, second) <= 1e-3 or self._inverse_beta >= 0.9

    @property
    def bounded(self) -> bool:
        return self._inverse_beta <= 0.7

    @property
    def logarithms(self) -> float:
        """Return c, if the sequence is c ln(k + k0). It is infinite for a faster rise."""
        _, b, c = self.increments
        return math.sqrt(b * c) / self._decays[1] if self._decays[1] > 1e-3 else math.inf


def rising_trend(values: Sequence[float]) -> Trend | None:
    """Return the trend if the last two thirds of the values rise smoothly, and else None."""
    if len(values) < _LEAST_VALUES:
        return None
    gap = max(2 * len(values) // 9, 1)
    tail = values[-1 - 3 * gap :]
    sampled = [b - a for a, b in pairwise(tail[:: max(gap // 4, 1)])]
    a, b, c = (y - x for x, y in pairwise(tail[::gap]))
    if min(sampled) <= 0 or min(a, b, c) <= 0:
        return None
    ratios = [math.log(y / x) for x, y in pairwise(sampled)]
    smooth = all(abs(y - x) <= 0.1 + abs(x) / 4 for x, y in pairwise(ratios))
    return Trend((a, b, c)) if smooth else None
