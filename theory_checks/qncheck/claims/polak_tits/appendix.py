"""The appendix: quasi-Newton steps G(x) v + f(x) = 0 for a system of equations.

The constants of Lemma A1 are computed from the system, and everything else from them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

from hypothesis import strategies as st

from qncheck.claims.convergence import converges
from qncheck.claims.polak_tits.kuhn_tucker import PAPER, inverse_norm
from qncheck.engine import Comparisons, Control, at_most, below, claim, require, true
from qncheck.generators import (
    ExactMatrix,
    ExactVector,
    nonsingular_matrices,
    orthogonal_matrices,
    symmetric_matrices,
    vectors,
)
from qncheck.rates import Rate
from qnref.arithmetic import (
    Matrix,
    Real,
    Vector,
    array,
    det,
    dot,
    norm,
    number,
    outer,
    solve,
    spectral_norm,
)

MatrixField: TypeAlias = Callable[[Vector], Matrix]


@dataclass(frozen=True)
class System:
    """f_j(x) = (A x)_j + x'Q_j x / 2, with the root 0. G - F is `share` of the bound (A.4).

    G - F is a multiple of `error` whose sign jumps with that of x_1. The points lie in the unit
    cube, and are scaled into the ball in question.
    """

    A: ExactMatrix
    Q: tuple[ExactMatrix, ...]
    error: ExactMatrix
    share: Fraction
    points: tuple[ExactVector, ExactVector]


@st.composite
def systems(draw: st.DrawFn) -> System:
    n = draw(st.integers(1, 3))
    return System(
        draw(nonsingular_matrices(n)),
        tuple(draw(symmetric_matrices(n)) for _ in range(n)),
        draw(orthogonal_matrices(n)),
        draw(
            st.sampled_from([Fraction(1, 2), Fraction(9, 10), Fraction(99, 100), Fraction(1, 10)])
        ),
        (draw(vectors(n, nonzero=True)), draw(vectors(n, nonzero=True))),
    )


class _Setting:
    """A system with its constants. `stretch` multiplies G - F behind their back."""

    def __init__(self, system: System, stretch: int = 1) -> None:
        self.A, self.Q = array(system.A), [array(Q) for Q in system.Q]
        q, b, K = number(system.share), inverse_norm(self.A), norm(array(map(norm, self.Q)))
        require(q < 1 and K > 0)
        self.E = array(system.error) * (stretch * q / (2 * b))
        self.M = K / 2  # K is a Lipschitz constant of F
        self.beta = b * (1 + q) / (2 * q)
        self.alpha = (q / b + 1 / self.beta) / 4
        self.rho = (1 / b - 1 / self.beta) / K
        self.eta = (1 + 2 * self.alpha * self.beta) / 2
        small = min(  # (A.11)
            (self.eta - 2 * self.alpha * self.beta) / (4 * self.beta**2 * self.M),
            (1 - self.eta) * self.rho / (4 * self.beta),
        )
        self.delta = min(self.rho / 2, small / (norm(self.A) + self.M * self.rho))
        self._points = [array(point) for point in system.points]

    def within(self, radius: Real) -> list[Vector]:
        """Return the system's points in the open ball, many of them just inside its boundary."""
        return [x * (radius * number("0.99") / max(norm(x), 1)) for x in self._points]

    def f(self, x: Vector) -> Vector:
        return self.A @ x + array(dot(x, Q @ x) for Q in self.Q) / 2

    def F(self, x: Vector) -> Matrix:
        return self.A + array(Q @ x for Q in self.Q)

    def G(self, x: Vector) -> Matrix:
        return self.F(x) + self.E * (1 if x[0] > 0 else -1)


def iterates(f: Callable[[Vector], Vector], G: MatrixField, x: Vector, steps: int) -> list[Vector]:
    """Run (A.2), with its misprinted x_{i-1} read as x_{i+1}."""
    points = [x]
    while len(points) <= steps and norm(x) > 0:
        points.append(x := x - solve(G(x), f(x)))
    return points


_STRETCHED = Control("G - F is three times as large as the constants assume", stretch=3)


@claim(
    "polak-tits/lemma-a1/corrected",
    cites=f"{PAPER}, Lemma A1",
    statement="Let F be Lipschitz and |G - F| <= q / (2 |F(x*)^-1|) for one q < 1. Then (A.5), "
    "(A.6) and (A.7) with -G hold in a ball, with 2 alpha beta < 1, and x* is its only root.",
    cases=systems(),
    control=_STRETCHED,
    extra_digits=10,
)
def lemma_a1(system: System, stretch: int = 1) -> Comparisons:
    at = _Setting(system, stretch)
    x, other = at.within(at.rho)
    miss, d = at.F(x) - at.G(x), other - x
    yield below("(A.5)", inverse_norm(at.F(x)), at.beta)
    yield below("(A.6)", spectral_norm(miss), at.alpha)
    remainder = norm(at.f(other) - at.f(x) - at.G(x) @ d)
    yield at_most("(A.7)", remainder, at.M * dot(d, d) + norm(miss @ d), scale=norm(at.f(x)))
    yield at_most("no other root: |x| <= beta |f(x)|", norm(x), at.beta * norm(at.f(x)))


@claim(
    "polak-tits/lemma-a2",
    cites=f"{PAPER}, Lemma A2",
    statement="Given the constants of Lemma A1, G is nonsingular in the ball, and away from x* "
    "the step v has |v| < 2 beta |f(x)|.",
    cases=systems(),
    control=_STRETCHED,
    extra_digits=10,
)
def lemma_a2(system: System, stretch: int = 1) -> Comparisons:
    at = _Setting(system, stretch)
    for x in at.within(at.rho):
        yield true("G is nonsingular", regular := det(at.G(x)) != 0)
        if regular:
            yield below("|G^-1| < 2 beta", inverse_norm(at.G(x)), 2 * at.beta)
            yield below("(A.9)", norm(solve(at.G(x), at.f(x))), 2 * at.beta * norm(at.f(x)))


@claim(
    "polak-tits/theorem-a1/corrected",
    cites=f"{PAPER}, Theorem A1",
    statement="Under the corrected Lemma A1, from within the delta of (A.11), the iterates stay in "
    "the ball, their steps obey (A.10), (A.12) and (A.13), and the error is at most eta^i rho / 2.",
    cases=systems(),
    control=_STRETCHED,
    extra_digits=10,
)
def theorem_a1(system: System, stretch: int = 1) -> Comparisons:
    at = _Setting(system, stretch)
    points = iterates(at.f, at.G, at.within(at.delta)[0], 8)
    steps = [new - x for x, new in pairwise(points)]
    longest = (at.eta - 2 * at.alpha * at.beta) / (2 * at.beta * at.M)
    for i, (x, v) in enumerate(zip(points, steps, strict=False)):
        yield at_most("(i), (ii): the error", norm(x), at.eta**i * at.rho / 2)
        yield at_most("(A.12)", norm(v), longest)
        yield at_most("(A.13)", norm(v), at.eta**i * (1 - at.eta) * at.rho / 2)
    for x, (v, following) in zip(points, pairwise(steps), strict=False):
        bound = 2 * at.beta * (at.M * dot(v, v) + norm((at.F(x) - at.G(x)) @ v))
        yield at_most("(A.10)", norm(following), bound)
        yield at_most("(A.23)", norm(following), at.eta * norm(v))


def _right_along_the_step(at: _Setting, size: Callable[[Vector], Real]) -> MatrixField:
    """Return a G whose error is `size` along Newton's step, and does not vanish across it."""

    def G(x: Vector) -> Matrix:
        p = solve(at.F(x), at.f(x))
        return at.F(x) + (at.E - outer(at.E @ p, p) / dot(p, p) + at.E * size(x)) / 2

    return G


def _errors_of_G(at: _Setting, G: MatrixField, points: list[Vector]) -> list[tuple[Real, Real]]:
    """Return |(G - F)(x_{i-1}) v| and |v|, for each step v = x_i - x_{i-1}."""
    return [(norm((G(x) - at.F(x)) @ (new - x)), norm(new - x)) for x, new in pairwise(points)]


@claim(
    "polak-tits/theorem-a2/superlinear",
    cites=f"{PAPER}, Theorem A2 (i)",
    statement="If the conclusions of Theorem A1 hold, and G - F along the step is o(|step|), the "
    "rate is superlinear.",
    cases=systems(),
    control=Control("the error along the step stays as it is", fading=False),
    asymptotic=True,
    extra_digits=30,
)
def theorem_a2_i(system: System, fading: bool = True) -> Comparisons:
    at = _Setting(system)
    start = at.within(at.delta)[0]

    def size(x: Vector) -> Real:
        return (norm(x) / norm(start)) ** number("1/8") / 10 if fading else number("0.1")

    G = _right_along_the_step(at, size)
    points = iterates(at.f, G, start, 24)
    for x, (miss, length) in zip(points, _errors_of_G(at, G, points), strict=False):
        require(miss <= 4 * at.alpha * size(x) * length)
    yield converges("(i)", [norm(x) for x in points], Rate.Q_SUPERLINEAR, number(0))


@claim(
    "polak-tits/theorem-a2/corrected",
    cites=f"{PAPER}, Theorem A2 (ii)",
    statement="If the conclusions of Theorem A1 hold, and |(G - F)(x_{i-1}) v| <= K |v|^2 for each "
    "step v from x_{i-1}, the next step is at most 2 beta (M + K) |v|^2: the rate is quadratic.",
    cases=systems(),
    control=Control("the error along the step is O(|v|^1.5)", order=Fraction(1, 2)),
    asymptotic=True,
    extra_digits=200,
)
def theorem_a2_ii(system: System, order: Fraction = Fraction(1)) -> Comparisons:
    at = _Setting(system)
    start = at.within(min(at.delta, number("0.01")))[0]
    G = _right_along_the_step(at, lambda x: norm(x) ** number(order))
    points, K = iterates(at.f, G, start, 6), 8 * at.alpha
    points = [x for i, x in enumerate(points) if not i or norm(points[i - 1]) > number("1e-150")]
    for (miss, length), (_, following) in pairwise(_errors_of_G(at, G, points)):
        require(miss <= K * length ** (1 + number(order)))
        yield at_most("(A.28)", following / length**2, 2 * at.beta * (at.M + K))
