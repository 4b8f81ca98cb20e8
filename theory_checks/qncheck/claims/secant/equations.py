"""The secant equation, and what singles out each update among those that satisfy it."""

from collections.abc import Callable
from typing import TypeAlias

from qncheck.engine import Comparisons, Control, claim, equal, require
from qncheck.generators import SecantCase, secant_cases
from qncheck.generators.matrices import rationals
from qnref.arithmetic import Matrix, Vector, array, dot, eye, inverse, norm, outer
from qnref.parts import secant

Update: TypeAlias = Callable[[Matrix, Vector, Vector], Matrix]


def unpack(case: SecantCase) -> tuple[Matrix, Vector, Vector]:
    return array(case.B), array(case.s), array(case.y)


def _maps(label: str, old: Matrix, new: Matrix, s: Vector, y: Vector) -> Comparisons:
    yield equal(label, new @ s, y, scale=(norm(old) + norm(new)) * norm(s))


def _projector(along: Vector, onto_normal_of: Vector) -> Matrix:
    return eye(len(along)) - outer(along, onto_normal_of) / dot(along, onto_normal_of)


def _changes_only(label: str, old: Matrix, new: Matrix, P: Matrix) -> Comparisons:
    """Claim that the change is symmetric and vanishes on the range of P, from both sides."""
    size = norm(old) + norm(new)
    yield equal("symmetry", new, new.T, scale=size)
    yield equal(label, P.T @ (new - old) @ P, 0, scale=size * (1 + norm(P)) ** 2)


def _without_first_correction(B: Matrix, s: Vector, y: Vector) -> Matrix:
    return B + outer(y, y) / dot(s, y)


@claim(
    "secant/bfgs-equation",
    cites="Xie and Byrd 1995, eq. 1.5",
    statement="The BFGS matrix maps s to y, and equals P'BP + yy'/s'y with P = I - ss'B/s'Bs.",
    cases=secant_cases(),
    control=Control("the term -Bss'B/s'Bs is left out", update=_without_first_correction),
)
def bfgs_equation(case: SecantCase, update: Update = secant.bfgs) -> Comparisons:
    B, s, y = unpack(case)
    new = update(B, s, y)
    yield from _maps("B+ s = y", B, new, s, y)
    P, u = _projector(s, B @ s), y / dot(s, y)
    yield equal("product form", new, P.T @ B @ P + outer(u, y), scale=norm(B) * norm(P) ** 2)


@claim(
    "secant/inverse-bfgs-equation",
    cites="Gilbert 1988, eq. 1.9",
    statement="The inverse BFGS matrix maps y to s, and it is the inverse of the BFGS update of "
    "H^-1.",
    cases=secant_cases(decades=2),
    control=Control("the inverse DFP formula is used", update=secant.inverse_dfp),
)
def inverse_bfgs_equation(case: SecantCase, update: Update = secant.inverse_bfgs) -> Comparisons:
    B, s, y = unpack(case)
    H = inverse(B)
    new, direct = update(H, s, y), secant.bfgs(B, s, y)
    yield from _maps("H+ y = s", H, new, y, s)
    size = (norm(H) + norm(new)) * (norm(B) + norm(direct))
    yield equal("H+ B+ = I", new @ direct, eye(len(s)), scale=size)


@claim(
    "secant/dfp-equation",
    cites="Fontecilla 1983, eq. 1.8",
    statement="The DFP matrix is symmetric and maps s to y, and its form on vectors normal to y "
    "is that of B.",
    cases=secant_cases(),
    control=Control("the BFGS formula is used", update=secant.bfgs),
)
def dfp_equation(case: SecantCase, update: Update = secant.dfp) -> Comparisons:
    B, s, y = unpack(case)
    new = update(B, s, y)
    yield from _maps("B+ s = y", B, new, s, y)
    yield from _changes_only("no change normal to y", B, new, _projector(s, y))


@claim(
    "secant/inverse-dfp-equation",
    cites="the inverse of Fontecilla 1983, eq. 1.8",
    statement="The inverse DFP matrix maps y to s, and it is the inverse of the DFP update of "
    "H^-1.",
    cases=secant_cases(decades=2),
    control=Control("the inverse BFGS formula is used", update=secant.inverse_bfgs),
)
def inverse_dfp_equation(case: SecantCase, update: Update = secant.inverse_dfp) -> Comparisons:
    B, s, y = unpack(case)
    H = inverse(B)
    new, direct = update(H, s, y), secant.dfp(B, s, y)
    yield from _maps("H+ y = s", H, new, y, s)
    size = (norm(H) + norm(new)) * (norm(B) + norm(direct))
    yield equal("H+ B+ = I", new @ direct, eye(len(s)), scale=size)


@claim(
    "secant/psb-equation",
    cites="a standard update, named by Fontecilla 1983, section 1",
    statement="The PSB matrix is symmetric and maps s to y, and its form on vectors normal to s "
    "is that of B.",
    cases=secant_cases(curvature="any", definite=False),
    control=Control("Broyden's formula is used", update=secant.broyden),
)
def psb_equation(case: SecantCase, update: Update = secant.psb) -> Comparisons:
    B, s, y = unpack(case)
    new = update(B, s, y)
    yield from _maps("B+ s = y", B, new, s, y)
    yield from _changes_only("no change normal to s", B, new, _projector(s, s))


@claim(
    "secant/sr1-equation",
    cites="a standard update, in none of the five papers",
    statement="If r = y - Bs has r's != 0, the SR1 matrix is symmetric, maps s to y, and acts as "
    "B does on vectors normal to r.",
    cases=secant_cases(curvature="any", definite=False),
    control=Control("the PSB formula is used", update=secant.psb),
)
def sr1_equation(case: SecantCase, update: Update = secant.sr1) -> Comparisons:
    exact_r = rationals(case.y) - rationals(case.B) @ rationals(case.s)
    require(exact_r @ rationals(case.s) != 0)
    (B, s, y), r = unpack(case), array(exact_r)
    new = update(B, s, y)
    size = norm(B) + norm(new)
    yield from _maps("B+ s = y", B, new, s, y)
    yield equal("symmetry", new, new.T, scale=size)
    yield equal("no change normal to r", (new - B) @ _projector(r, r), 0, scale=size)


@claim(
    "secant/broyden-equation",
    cites="Biegler 1995, eq. 2.5",
    statement="Broyden's matrix maps s to y, and acts as B does on vectors normal to s.",
    cases=secant_cases(curvature="any", definite=False),
    control=Control("the PSB formula is used", update=secant.psb),
)
def broyden_equation(case: SecantCase, update: Update = secant.broyden) -> Comparisons:
    B, s, y = unpack(case)
    new = update(B, s, y)
    yield from _maps("B+ s = y", B, new, s, y)
    yield equal("no change normal to s", (new - B) @ _projector(s, s), 0, scale=norm(B) + norm(new))
