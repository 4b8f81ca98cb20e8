"""Problems and options for Gilbert's claims.

Several families are built so that the way a run must end is known beforehand. A check can then
count any other ending as a violation.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Literal, Self

from hypothesis import strategies as st

from qncheck.generators import (
    ExactVector,
    Planted,
    bases,
    definite_matrices,
    oblique_bases,
    planted_problems,
    vectors,
)
from qncheck.generators.matrices import exact_matrix, rationals
from qncheck.generators.planted import Component, Shape
from qnref.parts.basis_rules import BasisChoice, Oblique
from qnref.problems import Problem, load_problem

X1_FREE = Oblique(((Fraction(1), Fraction(0)),))
"""For two variables, the basis Z = (1, dx2/dx1)."""


@dataclass(frozen=True)
class Example:
    """A problem of the catalogue."""

    name: str

    @property
    def problem(self) -> Problem:
        return load_problem(self.name)


@dataclass(frozen=True)
class Written:
    """A problem with one equality. With a `wall`, its domain is x1 < wall."""

    objective: str
    equality: str
    x0: tuple[Fraction | int, ...]
    wall: Fraction | None = None

    @cached_property
    def problem(self) -> Problem:
        domain = None if self.wall is None else [f"x1 < {self.wall}"]
        return Problem.from_expressions(
            self.objective, equalities=[self.equality], x0=self.x0, domain=domain
        )


@dataclass(frozen=True)
class Case:
    """A problem with options. If it is `tame`, no search on it can be endless."""

    source: Planted | Example | Written
    options: tuple[tuple[str, object], ...] = ()
    tame: bool = True

    @classmethod
    def of(cls, source: Planted | Example | Written, tame: bool = True, **options: object) -> Self:
        return cls(source, tuple(options.items()), tame)

    @property
    def problem(self) -> Problem:
        return self.source.problem


@cache
def _among(*values: str) -> st.SearchStrategy[Fraction]:
    return st.sampled_from([Fraction(value) for value in values])


_SIZES = st.integers(2, 16).map(lambda k: Fraction(k, 8))
_BOUNDED: list[Shape] = ["sin", "atan"]
NORMS: list[Literal["l2", "l1", "max"]] = ["l2", "l1", "max"]


def _unit(i: int, n: int) -> ExactVector:
    return tuple(Fraction(i == j) for j in range(n))


@st.composite
def wavy_problems(draw: st.DrawFn, max_n: int = 4) -> Planted:
    """Draw a non-convex problem on which Z and R are bounded and every merit function is coercive.

    The Jacobian is [I 0] + E(x), where no row of |E| sums to more than 1/4. The objective is a
    convex quadratic plus a wave that grows at most linearly.
    """
    n = draw(st.integers(2, max_n))
    m = draw(st.integers(1, min(3, n - 1)))
    origin, flat = (Fraction(0),) * n, ((Fraction(0),) * n,) * n
    equalities = []
    for i in range(m):
        ridge = tuple(4 * entry for entry in draw(vectors(n, nonzero=True)))
        weight, shape = 1 / (8 * sum(map(abs, ridge), Fraction(0))), draw(st.sampled_from(_BOUNDED))
        equalities.append(Component(Fraction(0), _unit(i, n), flat, weight, shape, ridge))
    lam, G = draw(vectors(m)), draw(definite_matrices(n, decades=0))
    gradient, ridge = (*(-v for v in lam), *origin[m:]), tuple(3 * v for v in draw(vectors(n)))
    return Planted(
        solution=origin,
        multipliers=lam,
        offset=tuple(3 * entry for entry in draw(vectors(n, nonzero=True))),
        objective=Component(Fraction(0), gradient, G, 2 * draw(_SIZES), "sin", ridge),
        equalities=tuple(equalities),
        inequalities=(),
        hessian=G,
        tangent=tuple(_unit(i, n) for i in range(m, n)),
    )


def smooth_bases(planted: Planted) -> st.SearchStrategy[BasisChoice]:
    """Draw a basis that moves smoothly with x, as the paper assumes. QR's does not."""
    named: list[BasisChoice] = ["continuous", "coordinate"]
    return st.one_of(st.sampled_from(named), oblique_bases(planted, decades=0))


def _either(option: str, *values: str) -> list[dict[str, object]]:
    return [{option: Fraction(value)} for value in values]


_SEARCH_CHOICES: list[list[dict[str, object]]] = [
    [{"norm": name} for name in NORMS],
    [
        {"alpha1": Fraction(alpha1), "alpha2": Fraction(alpha2)}
        for alpha1, alpha2 in [("1e-4", "0.9"), ("0.1", "0.5"), ("0.4", "0.6")]
    ],
    _either("interpolate", "1/2", "1/5"),
    [{}, {"extrapolate": Fraction(4)}],
]
_METHOD_CHOICES = [
    *_SEARCH_CHOICES,
    _either("alpha", "1e-4", "1/4", "0.99"),
    _either("beta", "1/2", "0.3"),
    _either("penalty_floor", "1/2", "1/100", "5"),
    _either("a1", "2", "3/2"),
    _either("a2", "10", "4"),
    _either("a3", "2", "10"),
]


def _options(
    draw: st.DrawFn, planted: Planted, choices: list[list[dict[str, object]]]
) -> dict[str, object]:
    """Draw H and one of each choice. A small H makes the first path bend; a large one cuts it."""
    H = rationals(draw(definite_matrices(len(planted.tangent), decades=0)))
    options: dict[str, object] = {
        "first_matrix": exact_matrix(H * draw(_among("1/50", "1/10", "1", "5"))),
        "max_nodes": 100,
    }
    picks = draw(st.binary(min_size=len(choices), max_size=len(choices)))
    for pick, choice in zip(picks, choices, strict=True):
        options |= choice[pick % len(choice)]
    return options


@st.composite
def wavy_runs(draw: st.DrawFn, max_n: int = 4) -> Case:
    planted = draw(wavy_problems(max_n))
    options = _options(draw, planted, _METHOD_CHOICES)
    return Case.of(planted, True, basis=draw(smooth_bases(planted)), **options)


@st.composite
def planted_runs(draw: st.DrawFn, max_n: int = 4, *, quadratic: bool = False) -> Case:
    """Draw a run with any basis, smooth or not. Its merit function may have no lower bound."""
    planted = draw(
        planted_problems(
            max_n=max_n, decades=1, scale_decades=1, functions="quadratic" if quadratic else "any"
        )
    )
    options = _options(draw, planted, _METHOD_CHOICES)
    options["max_nodes"] = 25
    return Case.of(planted, False, basis=draw(bases(planted, decades=0)), **options)


def runs(max_n: int = 4) -> st.SearchStrategy[Case]:
    return st.one_of(wavy_runs(max_n), planted_runs(max_n))


@st.composite
def local_runs(draw: st.DrawFn) -> Case:
    """Draw a run that starts near a planted solution, with a first step that stays near it."""
    planted = draw(
        planted_problems(
            max_n=4, freedom=(1, 2), decades=0, scale_decades=0, distance=Fraction(1, 1000)
        )
    )
    options = _options(draw, planted, _METHOD_CHOICES)
    options["alpha"] = draw(_among("1e-4", "1/4"))
    options["penalty_floor"] = draw(_among("1/2", "50"))
    return Case.of(planted, True, basis=draw(smooth_bases(planted)), **options)


@st.composite
def wavy_searches(draw: st.DrawFn) -> Case:
    """Draw one search. With mu = 0 the penalty term is never negative."""
    planted = draw(wavy_problems())
    options = _options(draw, planted, _SEARCH_CHOICES)
    options |= {"mu": (Fraction(0),) * len(planted.equalities), "penalty": draw(_SIZES)}
    return Case.of(planted, True, basis=draw(smooth_bases(planted)), **options)


@st.composite
def slides(draw: st.DrawFn) -> Case:
    """Draw a search down an endless slope, or into a wall. Z is bounded."""
    wall = draw(st.one_of(st.none(), _SIZES))
    slide = Written(f"-{draw(_SIZES)}*x1", f"x2 - {draw(_SIZES) / 8}*sin(x1)", (0, 0), wall)
    basis = draw(st.sampled_from(["continuous", "coordinate"]))
    return Case.of(slide, False, basis=basis, mu=(Fraction(0),), penalty=Fraction(1, 8))


@st.composite
def runs_without_tangent(draw: st.DrawFn) -> Case:
    """Draw a problem that is even in x1, started on x1 = 0, so that every t is 0."""
    a, b, c = (draw(_SIZES) for _ in range(3))
    return Case.of(Written(f"{a}*x1^2 + x2^2", f"x2^2 - {b}", (0, 2 + c)))


@st.composite
def infeasible_runs(draw: st.DrawFn) -> Case:
    """Draw a run that restoration drives into the wall x1 = 0. If c is flat there, lam blows up."""
    a, b, c = (draw(_SIZES) for _ in range(3))
    equality = draw(st.sampled_from([f"x1^2 + {a}", f"{a} - x1"]))
    return Case.of(Written("x2^2 - x1", equality, (-b, c), Fraction(0)))


@st.composite
def runaways(draw: st.DrawFn) -> Case:
    """Draw a relative of gilbert-runaway, whose iterates keep x1 = 0 while x2 falls for ever."""
    a, b = draw(_SIZES), draw(_SIZES)
    written = Written("(x1^2 - 2)^2 + cosh(x3)", f"{a} + exp(x2)*(1 - x1^2)", (0, 0, b))
    return Case.of(written, alpha=Fraction(1, 4))
