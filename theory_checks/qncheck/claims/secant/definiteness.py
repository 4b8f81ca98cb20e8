"""When an update keeps a matrix positive definite."""

from qncheck.claims.secant.equations import Update, unpack
from qncheck.engine import Comparisons, Control, at_most, below, claim, equal, require
from qncheck.generators import SecantCase, secant_cases
from qncheck.generators.matrices import rationals
from qnref.arithmetic import Matrix, Vector, det, dot, eigenvalues, inverse, norm, number
from qnref.parts import secant


@claim(
    "secant/definiteness",
    cites="Gilbert 1988, eq. 1.10",
    statement="For positive definite B and s'y != 0, the BFGS and DFP matrices are positive "
    "definite if and only if s'y > 0.",
    cases=secant_cases(curvature="any", max_n=6, decades=3),
    control=Control("the SR1 formula is used", updates=(secant.sr1,)),
    needs=["definite if s'y > 0", "indefinite if s'y < 0"],
)
def definiteness(
    case: SecantCase, updates: tuple[Update, ...] = (secant.bfgs, secant.dfp)
) -> Comparisons:
    sy = rationals(case.s) @ rationals(case.y)
    require(sy != 0)
    for update in updates:
        new = update(*unpack(case))
        least = eigenvalues(new)[0]
        if sy > 0:
            yield below("definite if s'y > 0", 0, least, scale=norm(new))
        else:
            yield below("indefinite if s'y < 0", least, 0, scale=norm(new))


def _blended_with_inverse(B: Matrix, s: Vector, y: Vector) -> Matrix:
    return secant.bfgs(B, s, secant.damped(inverse(B), s, y))


@claim(
    "secant/damped-bfgs",
    cites="Powell's damping, as named by Xie and Byrd 1995, section 1",
    statement="Damped BFGS keeps B positive definite for any y. It maps s to the point nearest y, "
    "on the segment from y to Bs, whose product with s is at least s'Bs/5.",
    cases=secant_cases(curvature="any", max_n=6, decades=2),
    control=Control("y is blended with B^-1 s", update=_blended_with_inverse),
    needs=["undamped", "damped"],
)
def damped_bfgs(case: SecantCase, update: Update = secant.damped_bfgs) -> Comparisons:
    B, s, y = unpack(case)
    new, Bs, floor = update(B, s, y), B @ s, number("0.2")
    r, size = new @ s, (norm(B) + norm(new)) * norm(s) + norm(y)
    yield below("definite", 0, eigenvalues(new)[0], scale=norm(new))
    yield at_most("det B+ >= det B / 5", floor * det(B), det(new))
    if dot(s, y) >= floor * dot(s, Bs):
        yield equal("undamped", r, y, scale=size)
    else:
        share = dot(r - Bs, y - Bs) / dot(y - Bs, y - Bs)
        yield equal("damped", dot(s, r), floor * dot(s, Bs), scale=size * norm(s))
        yield equal("B+ s is on the segment", r, Bs + (y - Bs) * share, scale=size)
