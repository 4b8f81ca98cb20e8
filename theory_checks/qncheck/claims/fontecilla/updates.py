"""One DFP or BFGS update in the weighted norm |Q|_M = |M Q M|_F: Lemma 2.1 and (2.5)."""

from dataclasses import dataclass
from fractions import Fraction

from hypothesis import strategies as st

from qncheck.claims.fontecilla.cases import UPDATES, Update
from qncheck.engine import Comparisons, Control, Erratum, at_most, below, claim, refuted, require
from qncheck.generators import (
    ExactMatrix,
    ExactVector,
    orthogonal_matrices,
    scales,
    symmetric_matrices,
    vectors,
)
from qncheck.generators.matrices import exact_matrix, exact_vector, rationals, spectra
from qnref.arithmetic import (
    Matrix,
    Real,
    Vector,
    array,
    dot,
    inverse,
    norm,
    number,
    solve,
    spectral_norm,
    sqrt,
)
from qnref.parts import secant

ALPHA_1, ALPHA_2 = Fraction(3, 2), Fraction(11, 5)
"""The constants of (2.2) when alpha_0 = 1. alpha_2 is in units of |M|."""


@dataclass(frozen=True)
class Weighted:
    update: Update
    M: ExactMatrix
    A: ExactMatrix
    B: ExactMatrix
    s: ExactVector
    y: ExactVector


def _exact(*rows: tuple[int, ...]) -> ExactMatrix:
    return tuple(tuple(map(Fraction, row)) for row in rows)


@st.composite
def weighted_cases(draw: st.DrawFn, updates: tuple[Update, ...] = UPDATES) -> Weighted:
    """Draw a case that meets (2.1), in the variables where M is I. M need not be definite."""
    n, update = draw(st.integers(1, 4)), draw(st.sampled_from(updates))
    Q = rationals(draw(orthogonal_matrices(n)))
    signs = rationals(draw(vectors(n))) >= 0
    d = rationals(draw(spectra(n, 1))) * (2 * signs - 1) * draw(scales(2))
    M, W = (Q * d) @ Q.T, (Q / d) @ Q.T
    s = rationals(draw(vectors(n, nonzero=True)))
    gap = draw(st.sampled_from([Fraction(0), Fraction(1, 1000), Fraction(1, 10), Fraction(1, 3)]))
    miss = rationals(draw(vectors(n, nonzero=True)))
    y = s + miss * (gap * max(abs(s)) / sum(abs(miss)) * Fraction(99, 100))
    A, E = Q @ Q.T, rationals(draw(symmetric_matrices(n)))
    if update == "bfgs":
        E = E / (3 * n + 1)
    else:
        E = E * draw(scales(2))
        A = A + rationals(draw(symmetric_matrices(n))) * draw(st.sampled_from([0, gap, 5]))
    A, B = exact_matrix(W @ A @ W), exact_matrix(W @ (A + E) @ W)
    return Weighted(update, exact_matrix(M), A, B, exact_vector(M @ s), exact_vector(W @ y))


def contracted(E: Matrix, s: Vector) -> Real:
    """Return sqrt(1 - theta^2)|E|_F, for the scaled E = M(B - A)M and the scaled step."""
    return sqrt(max(norm(E) ** 2 - (norm(E @ s) / norm(s)) ** 2, number(0)))


def _terms(case: Weighted, update: Update) -> tuple[Real, Matrix, Real, Real]:
    """Test (2.1). Return |B+ - A|_M, M(B - A)M, and the factors of alpha_1 and alpha_2."""
    M, A, B, s, y = (array(value) for value in (case.M, case.A, case.B, case.s, case.y))
    length = norm(solve(M, s))
    beta = norm(M @ y - solve(M, s)) / length
    require(3 * beta < 1)
    new = secant.bfgs(B, s, y) if update == "bfgs" else secant.dfp(B, s, y)
    E = M @ (B - A) @ M
    return norm(M @ (new - A) @ M), E, beta * norm(E), norm(y - A @ s) / length


@refuted(
    "fontecilla/lemma-2.1",
    cites="Fontecilla 1983, Lemma 2.1",
    statement="If |My - M^-1 s| <= beta |M^-1 s| with beta < 1/3, the DFP and BFGS updates obey "
    "the bounded deterioration (2.2) for every symmetric A.",
    counterexamples=[
        Weighted(
            "bfgs",
            _exact((1, 0), (0, 1)),
            _exact((1, 0), (0, 5)),
            _exact((1, 2), (2, 5)),
            *_exact((1, 0), (1, 0)),
        )
    ],
    erratum=Erratum(
        kind="false",
        fault="It is true of DFP but not of BFGS. With M = I, s = y = (1, 0), A = diag(1, 5) and "
        "B = [1 2; 2 5], the distance from A grows from 2.83 to 4, and no constants allow growth.",
        correction="For BFGS, take A = M^-2 and |B - A|_M <= 1/3. The paper uses no more than "
        "that.",
        corrected="fontecilla/lemma-2.1/corrected",
    ),
)
def lemma_2_1(case: Weighted) -> Comparisons:
    """Where the terms in alpha_1 and alpha_2 vanish, any constants give at most |B - A|_M."""
    after, E, first, second = _terms(case, case.update)
    require(first == 0 and second == 0)
    yield at_most("|B+ - A|_M", after, norm(E))


@claim(
    "fontecilla/lemma-2.1/corrected",
    cites="Fontecilla 1983, Lemma 2.1",
    statement="Under (2.1), y's > 0, and (2.2) holds with alpha_0 = 1, alpha_1 = 3/2 and alpha_2 "
    "= 2.2|M|: for DFP with any symmetric A and B, and for BFGS if A = M^-2 and |B - A|_M <= 1/3.",
    cases=weighted_cases(),
    control=Control("BFGS is used with any A and B", cases=weighted_cases(("dfp",)), update="bfgs"),
    extra_digits=20,
    needs=UPDATES,
)
def lemma_2_1_corrected(case: Weighted, update: Update | None = None) -> Comparisons:
    after, E, first, second = _terms(case, update or case.update)
    M, s = array(case.M), array(case.s)
    if case.update == "bfgs":
        exact_M = rationals(case.M)
        require((exact_M @ exact_M @ rationals(case.A) @ exact_M == exact_M).all())
        require(3 * norm(E) <= 1)
    yield below("y's > 0", 0, dot(s, array(case.y)))
    growth = number(ALPHA_1) * first + number(ALPHA_2) * spectral_norm(M) * second
    yield at_most(case.update, after, contracted(E, solve(M, s)) + growth, scale=1)


def _eq_2_5(case: Weighted, printed: bool) -> Comparisons:
    M, s, y = array(case.M), array(case.s), array(case.y)
    W = inverse(M)
    bound = spectral_norm(W if printed else M) * norm(y - W @ W @ s)
    yield at_most("|My - M^-1 s|", norm(M @ y - W @ s), bound, scale=norm(W @ s))


@refuted(
    "fontecilla/eq-2.5",
    cites="Fontecilla 1983, eq. 2.5",
    statement="|My - M^-1 s| <= |M^-1||y - M^-2 s|.",
    counterexamples=[
        Weighted("dfp", _exact((2,)), _exact((1,)), _exact((1,)), *_exact((10,), (3,)))
    ],
    erratum=Erratum(
        kind="misprint",
        fault="The factor is inverted. With M = 2, s = 10 and y = 3, the two sides are 1 and 1/4.",
        correction="The factor is |M|. Only the value of a constant in the proof changes.",
        corrected="fontecilla/eq-2.5/corrected",
    ),
)
def eq_2_5(case: Weighted) -> Comparisons:
    yield from _eq_2_5(case, printed=True)


@claim(
    "fontecilla/eq-2.5/corrected",
    cites="Fontecilla 1983, eq. 2.5",
    statement="|My - M^-1 s| <= |M||y - M^-2 s|.",
    cases=weighted_cases(),
    fixed=eq_2_5.fixed,
    control=Control("the factor is |M^-1|", printed=True),
    extra_digits=20,
)
def eq_2_5_corrected(case: Weighted, printed: bool = False) -> Comparisons:
    yield from _eq_2_5(case, printed)
