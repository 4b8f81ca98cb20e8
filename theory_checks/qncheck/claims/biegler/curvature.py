"""Update Criterion I gives enough curvature, and then half of the updates are good."""

from dataclasses import dataclass, replace
from fractions import Fraction

from hypothesis import strategies as st

from qncheck.claims.biegler import faults, measures
from qncheck.claims.biegler.local import PROBLEMS
from qncheck.claims.biegler.neighbourhood import Neighbourhood
from qncheck.claims.biegler.runs import (
    AS_PRINTED,
    Case,
    Kind,
    iteration,
    iterations,
    local_cases,
    short_cases,
)
from qncheck.claims.secant.sequences import good_share, summed_bound
from qncheck.engine import Comparisons, Control, at_most, claim, require
from qncheck.generators import ExactMatrix, matrices
from qnref.arithmetic import array, dot, eigenvalues, norm, number, spectral_norm
from qnref.methods.biegler import Biegler


@claim(
    "biegler/theorem-2.1",
    cites="Biegler 1995, the first Theorem 2.1",
    statement="If s'y/s's >= m and y'y/s'y <= M at each update, then at least half of the first k "
    "updates have cos theta >= beta1 and beta2 <= |Bs|/|s| <= beta3, with constants from psi(B_1), "
    "m and M.",
    cases=short_cases(),
    control=Control("B is never changed", kind=faults.FrozenB),
    extra_digits=20,
)
def good_iterates(case: Case, kind: Kind = Biegler) -> Comparisons:
    records = [done.record for done in iterations(case, kind, 6)]
    updates = [(record.B, record.s, record.y) for record in records if record.updated]
    require(len(updates) >= 2)
    yield from good_share(updates, Fraction(1, 2))
    yield from summed_bound(updates)


_GAMMA = Fraction(1, 10**6)
_ERROR = "1e-60"


@dataclass(frozen=True)
class LateIterate:
    """An iterate very near x* with any S, whose normal error is `lean` times its tangent error."""

    case: Case
    S: ExactMatrix
    lean: Fraction
    step_length: Fraction


@st.composite
def _late_iterates(draw: st.DrawFn) -> LateIterate:
    case = draw(local_cases(PROBLEMS, ("hybrid", "broyden"), replace(AS_PRINTED, gamma=_GAMMA)))
    size = 10 ** draw(st.integers(0, 9))
    S = draw(matrices(len(case.planted.tangent), case.planted.n))
    return LateIterate(
        case,
        tuple(tuple(entry * size for entry in row) for row in S),
        Fraction(1, 10 ** draw(st.sampled_from([0, 3, 6, 9, 11, 12, 13, 14, 15]))),
        Fraction(1, draw(st.sampled_from([1, 2, 10]))),
    )


@claim(
    "biegler/eq-2.21",
    cites="Biegler 1995, eq. 2.21 and 2.22",
    statement="Near x* and for small gamma_k, an update that Update Criterion I allows has |y - G "
    "s| <= (gamma_k + gamma_k^2 |Z'W| + o(1)) |s|, whatever S is. So s'y/s's is at least half of "
    "the least eigenvalue of G, and |y|/|s| at most twice the largest.",
    cases=_late_iterates(),
    control=Control("B is updated whenever s'y > 0", kind=faults.NoCriterion),
    needs=["Broyden", "Broyden, clipped", "finite difference"],
    extra_digits=120,
)
def enough_curvature(late: LateIterate, kind: Kind = Biegler) -> Comparisons:
    near, gamma = Neighbourhood(late.case, kind), number(_GAMMA)
    across, along = near.basis.R.sum(axis=1), near.basis.Z[:, 0]
    offset = (along + across * (number(late.lean) / norm(across))) * number(_ERROR)
    state = near.state(near.solution.x + offset)
    Z = near.limit(state).Z
    G = measures.reduced_hessian(late.case.planted, Z)
    state = replace(state, S=array(late.S), B=G)
    done = iteration(near.method, state, near.method.propose(state), number(late.step_length))
    require(done.record.updated)
    s, y, spectrum = done.record.s, done.record.y, eigenvalues(G)
    if done.step.finite_difference:
        label, bound = "finite difference", number(0)
    else:
        clipped = gamma * norm(done.following.S @ done.step.dY) > norm(done.step.dY)
        label = "Broyden, clipped" if clipped else "Broyden"
        bound = gamma + gamma**2 * spectral_norm(Z.T @ near.W)
    yield at_most(label, norm(y - G @ s) / norm(s), bound + number("1e-18"))  # sigma^(1/2) = 1e-30
    yield at_most("(2.21)", spectrum[0] / 2, dot(s, y) / dot(s, s))
    yield at_most("(2.22)", norm(y) / norm(s), 2 * spectrum[-1])
