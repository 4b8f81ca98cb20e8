"""Asymptotic statements, judged on a ladder of shrinking errors.

A ladder spans many decades. A quantity that misses a claim by any fair power of the error then
changes by orders of magnitude, and no constant has to be fitted.
"""

from collections.abc import Sequence
from fractions import Fraction

from qncheck.engine.comparisons import Comparison, Undecided, at_most
from qnref.arithmetic import Real, number

_GROWTH = 100
_DECAY = 1000


def ladder(first: int = 4, last: int = 24, rungs: int = 6) -> list[Real]:
    """Return errors from 10^-first down to 10^-last, evenly spaced in decades."""
    decades = [first + (last - first) * i // (rungs - 1) for i in range(rungs)]
    return [number(Fraction(1, 10**decade)) for decade in decades]


def _ends(values: Sequence[Real]) -> tuple[Real, Real]:
    """Return the largest size in the first half, and the largest in the last third."""
    if len(values) < 3:
        raise Undecided("a ladder needs at least three rungs")
    sizes = [abs(number(value)) for value in values]
    early, late = sizes[: len(sizes) // 2], sizes[-(len(sizes) // 3) :]
    return max(early), sum(late) if any(size != size for size in late) else max(late)


def stays_bounded(label: str, values: Sequence[Real], *, floor: Real = 0) -> Comparison:
    """Claim O(1): late values are at most 100 times the early ones, or below `floor`.

    A quantity that can be exactly zero is then all rounding, and needs a `floor` above that.
    """
    early, late = _ends(values)
    return at_most(label, late, max(_GROWTH * early, number(floor)))


def tends_to_zero(label: str, values: Sequence[Real], *, floor: Real = 0) -> Comparison:
    """Claim o(1): late values are at most a thousandth of the early ones, or below `floor`."""
    early, late = _ends(values)
    return at_most(label, late, max(early / _DECAY, number(floor)))
