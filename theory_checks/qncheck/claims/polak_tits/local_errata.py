"""Theorem 1 as printed. Each counterexample is a run of the local method."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from qncheck.claims.convergence import converges, errors
from qncheck.claims.polak_tits.kuhn_tucker import PAPER, Equations, inverse_norm, path
from qncheck.engine import Comparisons, Erratum, below, refuted, require, stays_bounded
from qncheck.rates import Rate
from qnref.arithmetic import Matrix, Real, Vector, array, log, norm, number, spectral_norm
from qnref.methods.driver import run
from qnref.methods.polak_tits import PolakTitsLocal
from qnref.problems import Problem, load_problem

_CORRECTED = "polak-tits/theorem-1/corrected"


@dataclass(frozen=True)
class Misjudged:
    """A catalogue problem in one variable, and G as a function of x."""

    problem: str
    G: Callable[[Real], Real]
    x0: Fraction
    steps: int


def one_fiftieth(x: Real) -> Real:
    return number("0.02")


def one_half(x: Real) -> Real:
    return number("0.5")


def half_of_one_plus_size(x: Real) -> Real:
    return (1 + abs(x)) / 2


def _linear_convergence(case: Misjudged, bound: Callable[[Matrix], Real]) -> Comparisons:
    system = Equations(load_problem(case.problem).starting_at([case.x0]))
    solution = system.solution()

    def G(z: Vector) -> Matrix:
        return array([[case.G(z[0])]])

    method = PolakTitsLocal(hessian=system.given(G), first_multipliers=(Fraction(0),))
    points = path(run(method, system.problem, number(0), case.steps))
    allowed = bound(system.derivative(solution))
    require(len(points) > case.steps)
    require(all(norm(G(z) - system.hessian(z)) <= allowed for z in points))
    distances = errors(points, solution)
    if distances[-1] < distances[0]:
        yield converges("(ii)", distances, Rate.R_LINEAR, number(0))
    else:
        yield below("(ii): the last error, against the first", distances[-1], distances[0])


@refuted(
    "polak-tits/eq-10",
    cites=f"{PAPER}, equation 10",
    statement="The local method converges near z* if |G - Hessian| <= 1 / (2 |J*|).",
    counterexamples=[Misjudged("polak-tits-flat", one_fiftieth, Fraction(1, 10**20), 20)],
    erratum=Erratum(
        kind="misprint",
        fault="The bound has the norm of J* where the proof needs that of its inverse. For "
        "x^2/20 with x <= 1 it admits G = 0.02, and each step multiplies the error by -4.",
        correction="Use the norm of the inverse of J*, as (A.4) does.",
        corrected=_CORRECTED,
        maybe_scan=True,
    ),
)
def printed_bound(case: Misjudged) -> Comparisons:
    return _linear_convergence(case, lambda J: 1 / (2 * spectral_norm(J)))


@refuted(
    "polak-tits/theorem-1",
    cites=f"{PAPER}, Theorem 1",
    statement="If |G_i - Hessian| <= 1 / (2 |J*^-1|) for all i, the local method converges "
    "R-linearly from any start near z*.",
    counterexamples=[
        Misjudged("polak-tits-cycle", one_half, Fraction(1, 2**60), 20),
        Misjudged("polak-tits-cycle", half_of_one_plus_size, Fraction(1, 10), 200),
    ],
    erratum=Erratum(
        kind="false",
        fault="G may reach the bound (10) or creep up to it. For x^2/2 with x^2 <= 1, G = 1/2 "
        "cycles between x and -x. G = (1 + |x|)/2 stays strictly inside and converges sublinearly.",
        correction="Keep |G_i - Hessian| below q / (2 |J*^-1|), for one q < 1.",
        corrected=_CORRECTED,
    ),
)
def theorem_1(case: Misjudged) -> Comparisons:
    return _linear_convergence(case, lambda J: 1 / (2 * inverse_norm(J)))


@dataclass(frozen=True)
class Rough:
    """A twice continuously differentiable objective with its minimiser at 0, under x1 <= 1."""

    objective: str
    x0: str


@refuted(
    "polak-tits/theorem-1/iv",
    cites=f"{PAPER}, Theorem 1 (iv)",
    statement="For twice continuously differentiable functions, (12) gives an R-quadratic rate.",
    counterexamples=[Rough("x1^2/2 + (x1^2)^(21/20)", "1e-10")],
    erratum=Erratum(
        kind="false",
        fault="A continuous Hessian is not enough. On x^2/2 + |x|^2.1 the exact Hessian meets "
        "(12), and the order is 1.1.",
        correction="Assume that the Hessians are Lipschitz continuous.",
        corrected="polak-tits/theorem-1/quadratic",
    ),
    extra_digits=20,
)
def theorem_1_iv(case: Rough) -> Comparisons:
    problem = Problem.from_expressions(case.objective, inequalities=["x1 <= 1"], x0=[case.x0])
    method = PolakTitsLocal(hessian="exact", first_multipliers=(Fraction(0),))
    result, system = run(method, problem, number(0), 24), Equations(problem)
    points = path(result)
    require(result.iterations == 24)
    require(
        all((r.B == system.hessian(z)).all() for r, z in zip(result.history, points, strict=False))
    )
    yield stays_bounded("2^i / |log e_i|", [2**i / log(norm(z)) for i, z in enumerate(points)])
