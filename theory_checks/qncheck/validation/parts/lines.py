"""Functions along a line, phi(a) = p(a)/q(a), and the conditions on a step length.

A polynomial is the array of its coefficients, from the constant term up.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np
from numpy.polynomial import polynomial as poly

from qncheck.validation.parts.checks import ALLOWANCE, Agreement, Check, Departure, Finding
from qnref.arithmetic import Matrix, Vector


def _horner(coefficients: Vector, a: Fraction) -> tuple[Fraction, Fraction]:
    """Return a polynomial's value and derivative, exactly."""
    value = slope = Fraction(0)
    for coefficient in coefficients[::-1]:
        value, slope = value * a + Fraction(coefficient), slope * a + value
    return value, slope


def along(p: Vector, q: Vector, a: float) -> tuple[Fraction, Fraction]:
    """Return phi(a) and phi'(a), exactly."""
    (top, top_slope), (bottom, bottom_slope) = _horner(p, Fraction(a)), _horner(q, Fraction(a))
    return top / bottom, (top_slope * bottom - top * bottom_slope) / bottom**2


def nearest(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return inf if value > 0 else -inf


@dataclass(frozen=True)
class Conditions(Check):
    """Sufficient decrease, the curvature condition if `c2` is given, and limits on the length."""

    p: Vector
    q: Vector
    eps: float
    c1: Fraction
    c2: Fraction | None = None
    strong: bool = False
    shortest: float = 0
    longest: float = inf

    def unmet(self, a: float, allowance: int = ALLOWANCE) -> Departure | None:
        """Return the first condition that the step length breaks by more than rounding."""
        if not a > 0:
            return Departure("the step length is not positive")
        (start, descent), (value, slope) = along(self.p, self.q, 0), along(self.p, self.q, a)
        unit = Fraction(self.eps) * allowance
        excess = value - start - self.c1 * Fraction(a) * descent
        if excess > (slack := unit * (abs(start) + abs(value))):
            broken = "sufficient decrease, phi(a) <= phi(0) + c1 a phi'(0), does not hold"
            return Departure(broken, nearest(excess), nearest(slack))
        if self.c2 is not None:
            excess, slack = (
                (abs(slope) if self.strong else -slope) + self.c2 * descent,
                -unit * descent,
            )
            if excess > slack:
                form = "|phi'(a)| <= c2 |phi'(0)|" if self.strong else "phi'(a) >= c2 phi'(0)"
                broken = f"the curvature condition, {form}, does not hold"
                return Departure(broken, nearest(excess), nearest(slack))
        if a < self.shortest:
            return Departure(
                f"the step is needlessly short: it should be {self.shortest:.3g} or more"
            )
        if a > self.longest:
            return Departure(f"the step is longer than {self.longest:.3g}, which the options allow")
        return None

    def compare(self, answer: Matrix) -> Finding:
        return self.unmet(float(answer)) or Agreement("accepted")

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @cached_property
    def expected(self) -> Matrix:
        """The intervals of acceptable step lengths, one in each row."""
        p, q = self.p, self.q
        start, descent = map(float, along(p, q, 0))
        slope = poly.polysub(poly.polymul(poly.polyder(p), q), poly.polymul(p, poly.polyder(q)))
        borders = [poly.polysub(p, poly.polymul(q, [start, float(self.c1) * descent]))[1:]]
        if self.c2 is not None:
            bound = poly.polymul(q, q) * (float(self.c2) * descent)
            borders += [poly.polysub(slope, bound), poly.polyadd(slope, bound)]
        roots = [r.real for b in borders if len(b) for r in poly.polyroots(b) if r.real > 0]
        ends = sorted({0.0, self.shortest, self.longest, *roots} - {inf})
        found = list[list[float]]()
        for low, high in pairwise(ends):
            if self.unmet((low + high) / 2, allowance=0) is None:
                joined = found and found[-1][1] == low
                found.append([found.pop()[0] if joined else low, high])
        return np.array(found, dtype=np.float64).reshape(-1, 2)
