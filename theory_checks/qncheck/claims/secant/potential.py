"""The trace, the determinant and the potential psi(B) = tr B - ln det B under BFGS."""

from collections.abc import Callable
from fractions import Fraction

from hypothesis import strategies as st

from qncheck.claims.secant.equations import Update, unpack
from qncheck.engine import Comparisons, Control, at_most, claim, equal
from qncheck.generators import ExactMatrix, SecantCase, definite_matrices, scales, secant_cases
from qncheck.generators.matrices import exact_matrix, rationals
from qncheck.rates.measures import cos_theta, psi, rayleigh_quotient
from qnref.arithmetic import Matrix, Real, array, det, dot, eigenvalues, log, norm, trace
from qnref.parts import secant

_DFP = Control("the DFP formula is used", update=secant.dfp)


@claim(
    "secant/bfgs-trace",
    cites="Xie and Byrd 1995, eq. 4.14",
    statement="Under BFGS, tr B+ = tr B - |Bs|^2/s'Bs + |y|^2/s'y.",
    cases=secant_cases(),
    control=_DFP,
)
def bfgs_trace(case: SecantCase, update: Update = secant.bfgs) -> Comparisons:
    B, s, y = unpack(case)
    expected = trace(B) - norm(B @ s) ** 2 / dot(s, B @ s) + norm(y) ** 2 / dot(s, y)
    yield equal("trace", trace(update(B, s, y)), expected, scale=trace(B))


@claim(
    "secant/bfgs-determinant",
    cites="Xie and Byrd 1995, eq. 4.13",
    statement="Under BFGS, det B+ = det B s'y/s'Bs.",
    cases=secant_cases(decades=3),
    control=_DFP,
    extra_digits=20,
)
def bfgs_determinant(case: SecantCase, update: Update = secant.bfgs) -> Comparisons:
    B, s, y = unpack(case)
    yield equal("determinant", det(update(B, s, y)), det(B) * dot(s, y) / dot(s, B @ s))


@claim(
    "secant/psi-recursion",
    cites="Biegler 1995, eq. 3.38; Xie and Byrd 1995, eq. 4.14",
    statement="Under BFGS, psi(B+) = psi(B) + y'y/s'y - 1 - ln(s'y/s's) + ln C^2 + [1 - q/C^2 + "
    "ln(q/C^2)] with C = cos theta, and neither of the last two terms is positive.",
    cases=secant_cases(decades=3),
    control=_DFP,
    extra_digits=20,
)
def psi_recursion(case: SecantCase, update: Update = secant.bfgs) -> Comparisons:
    B, s, y = unpack(case)
    C2, q = cos_theta(B, s) ** 2, rayleigh_quotient(B, s)
    gain = dot(y, y) / dot(s, y) - 1 - log(dot(s, y) / dot(s, s))
    bracket = 1 - q / C2 + log(q / C2)
    yield equal("psi", psi(update(B, s, y)), psi(B) + gain + log(C2) + bracket, scale=psi(B))
    yield at_most("ln C^2 <= 0", log(C2), 0, scale=1)
    yield at_most("the bracket is not positive", bracket, 0, scale=1)


def _scaled(B: ExactMatrix, factor: Fraction) -> ExactMatrix:
    return exact_matrix(rationals(B) * factor)


@claim(
    "secant/psi-condition",
    cites="Biegler 1995, eq. 3.33",
    statement="For positive definite B of order n, psi(B) >= n and ln cond(B) <= psi(B).",
    cases=st.builds(_scaled, st.integers(1, 6).flatmap(definite_matrices), scales(4)),
    control=Control("the trace stands in for psi", potential=trace),
)
def psi_condition(case: ExactMatrix, potential: Callable[[Matrix], Real] = psi) -> Comparisons:
    B = array(case)
    spectrum = eigenvalues(B)
    yield at_most("n <= psi", len(B), potential(B))
    yield at_most("ln cond <= psi", log(spectrum[-1] / spectrum[0]), potential(B))
