"""The appendix as printed.

Each statement says that some constant exists. A counterexample shows the least possible constant
growing without bound as x nears the root 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from qncheck.claims.convergence import converges
from qncheck.claims.polak_tits.appendix import MatrixField, iterates
from qncheck.claims.polak_tits.kuhn_tucker import PAPER, inverse_norm
from qncheck.engine import Comparisons, Erratum, ladder, refuted, require, stays_bounded
from qncheck.rates import Rate
from qnref.arithmetic import (
    Matrix,
    Real,
    Vector,
    array,
    dot,
    eye,
    log,
    norm,
    number,
    outer,
    spectral_norm,
    sqrt,
    zeros,
)


@dataclass(frozen=True)
class Example:
    """A continuously differentiable f with f(0) = 0, its Jacobian F, and a matrix G."""

    description: str
    n: int = field(repr=False)
    f: Callable[[Vector], Vector] = field(repr=False)
    F: MatrixField = field(repr=False)
    G: MatrixField = field(repr=False)

    def at(self, distance: Real) -> Vector:
        return array([distance, *zeros(self.n - 1)])

    def share(self, x: Vector) -> Real:
        """Return |G - F| as a share of the bound (A.4)."""
        return 2 * spectral_norm(self.G(x) - self.F(x)) * inverse_norm(self.F(zeros(self.n)))

    def require_assumption_a1(self, points: list[Vector]) -> None:
        require(all(self.share(x) < 1 for x in [zeros(self.n), *points]))


def _identity(x: Vector) -> Matrix:
    return eye(len(x))


def _rough_derivative(x: Vector) -> Matrix:
    return eye(1) * (1 + sqrt(norm(x)) * 3 / 2)


def _turning(x: Vector) -> Matrix:
    """Return the G whose step from x ends at x turned by a right angle and divided by 4."""
    new = array([-x[1], x[0]]) / 4
    return eye(2) - outer(new, new - x) / (dot(new - x, new - x) or 1)


EXACT = Example("f = x and G = 1", 1, lambda x: x, _identity, _identity)
CREEPING = Example(
    "f = x and G = (1 + |x|)/2, with G(0) = 1",
    1,
    lambda x: x,
    _identity,
    lambda x: eye(1) * ((1 + norm(x)) / 2 if norm(x) else 1),
)
ROUGH = Example(
    "f = x + x |x|^0.5 and G = F",
    1,
    lambda x: x * (1 + sqrt(norm(x))),
    _rough_derivative,
    _rough_derivative,
)
TURNING = Example(
    "f = x in the plane, and each step turns x by a right angle and divides it by 4",
    2,
    lambda x: x,
    _identity,
    _turning,
)

_UNIFORM = "Assume that F is Lipschitz, and that |G - F| <= q / (2 |F(x*)^-1|) for one q < 1."


def _least_M(case: Example, x: Vector, sign: int) -> Real:
    """Return the least M in (A.7) between x and x/2, where `sign` is that of G there."""
    d = -x / 2
    left = norm(case.f(x + d) - case.f(x) + case.G(x) @ d * sign)
    return max(left - norm((case.F(x) - case.G(x)) @ d), number(0)) / dot(d, d)


@refuted(
    "polak-tits/lemma-a1/sign",
    cites=f"{PAPER}, equation A.7",
    statement="For some M, |f(x') - f(x) + G(x)(x' - x)| <= M |x' - x|^2 + |(F - G)(x)(x' - x)|.",
    counterexamples=[EXACT],
    erratum=Erratum(
        kind="misprint",
        fault="G has the wrong sign in (A.7), and again in (A.21). For f = x and G = 1 the left "
        "side is 2 |x' - x|.",
        correction="Subtract G(x)(x' - x).",
        corrected="polak-tits/lemma-a1/corrected",
        maybe_scan=True,
    ),
)
def printed_sign(case: Example) -> Comparisons:
    points = [case.at(distance) for distance in ladder()]
    case.require_assumption_a1(points)
    yield stays_bounded("the least M in (A.7)", [_least_M(case, x, +1) for x in points])


@refuted(
    "polak-tits/lemma-a1",
    cites=f"{PAPER}, Lemma A1",
    statement="For continuously differentiable f, Assumption A1 gives constants M, beta and "
    "alpha < 1 / (2 beta) for which (A.5), (A.6) and (A.7), with its sign corrected, hold near x*.",
    counterexamples=[ROUGH, CREEPING],
    erratum=Erratum(
        kind="false",
        fault="No M exists for f = x + x |x|^0.5, whose derivative is not Lipschitz. No alpha "
        "exists for f = x with G = (1 + |x|)/2 and G(0) = 1, which creeps up to the bound (A.4).",
        correction=_UNIFORM,
        corrected="polak-tits/lemma-a1/corrected",
    ),
    extra_digits=40,
)
def lemma_a1(case: Example) -> Comparisons:
    points = [case.at(distance) for distance in ladder()]
    case.require_assumption_a1(points)
    yield stays_bounded("the least M in (A.7)", [_least_M(case, x, -1) for x in points], floor=1)
    yield stays_bounded(
        "the least 1 / (1 - 2 alpha beta)", [1 / (1 - case.share(x)) for x in points]
    )


def _least_constant_in_a10(case: Example, distance: Real) -> Real:
    """Return the least 2 beta M in (A.10) for the first two steps, if beta is 2 |F(x*)^-1|."""
    x, new, last = iterates(case.f, case.G, case.at(distance), 2)
    v, beta = new - x, 2 * inverse_norm(case.F(zeros(case.n)))
    return max(norm(last - new) - 2 * beta * norm((case.F(x) - case.G(x)) @ v), 0) / dot(v, v)


@refuted(
    "polak-tits/theorem-a1",
    cites=f"{PAPER}, Theorem A1",
    statement="For continuously differentiable f, under Assumption A1, the iterates converge "
    "R-linearly from any start near x*, and their steps obey (A.10).",
    counterexamples=[(CREEPING, "ii"), (ROUGH, "iii")],
    erratum=Erratum(
        kind="false",
        fault="It rests on the constants of Lemma A1. For f = x with G = (1 + |x|)/2 and G(0) = 1 "
        "the rate is sublinear. For f = x + x |x|^0.5 with G = F no M satisfies (A.10).",
        correction=_UNIFORM,
        corrected="polak-tits/theorem-a1/corrected",
    ),
    extra_digits=40,
)
def theorem_a1(drawn: tuple[Example, str]) -> Comparisons:
    case, part = drawn
    if part == "ii":
        points = iterates(case.f, case.G, case.at(number("0.1")), 200)
        case.require_assumption_a1(points)
        yield converges("(ii)", [norm(x) for x in points], Rate.R_LINEAR, number(0))
    else:
        case.require_assumption_a1([case.at(distance) for distance in ladder()])
        least = [_least_constant_in_a10(case, distance) for distance in ladder()]
        yield stays_bounded("the least 2 beta M in (A.10)", least, floor=1)


@refuted(
    "polak-tits/theorem-a2",
    cites=f"{PAPER}, Theorem A2",
    statement="If the conclusions of Theorem A1 hold, and |(G - F)(x_i)(x_i - x_{i-1})| < "
    "K |x_i - x_{i-1}|^2, the rate is R-quadratic.",
    counterexamples=[TURNING],
    erratum=Erratum(
        kind="misprint",
        fault="Part (ii) takes G - F at the end of the step. For f = x in the plane, a G can make "
        "that product zero while each step only divides the error by 4.",
        correction="Take G - F at x_{i-1}, as part (i) and (12) do.",
        corrected="polak-tits/theorem-a2/corrected",
        maybe_scan=True,
    ),
    extra_digits=20,
)
def theorem_a2(case: Example) -> Comparisons:
    points = iterates(case.f, case.G, case.at(number("0.1")), 24)
    case.require_assumption_a1(points)
    for x, new in pairwise(points):
        require(norm((case.G(new) - case.F(new)) @ (new - x)) < dot(new - x, new - x))
    yield stays_bounded("2^i / |log e_i|", [2**i / log(norm(x)) for i, x in enumerate(points)])
