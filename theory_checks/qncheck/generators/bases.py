"""Null-space bases for a planted problem, as values of a method's `basis` option."""

from hypothesis import strategies as st

from qncheck.generators.matrices import (
    exact_matrix,
    matrices,
    nonsingular_matrices,
    product,
    rationals,
)
from qncheck.generators.planted import Planted
from qnref.parts.basis_rules import BasisChoice, Oblique


@st.composite
def oblique_bases(draw: st.DrawFn, planted: Planted, *, decades: int = 1) -> Oblique:
    """Draw a smooth basis whose Z is not orthonormal, nor orthogonal to its right inverse.

    Its left inverse is T (Z*' + K J*), with T nonsingular and the rows of J* scaled to size 1.
    """
    Zt, J = rationals(planted.tangent).reshape(-1, planted.n), rationals(planted.jacobian)
    t, m = len(Zt), len(J)
    T = rationals(draw(nonsingular_matrices(t, decades=decades))).reshape(t, t)
    K = rationals(draw(matrices(t, m))).reshape(t, m)
    return Oblique(exact_matrix(product(T, Zt + product(K, J / abs(J).max(axis=1)[:, None]))))


def bases(planted: Planted, *, decades: int = 1) -> st.SearchStrategy[BasisChoice]:
    """Draw one of the named bases half of the time, and else an oblique one."""
    named: list[BasisChoice] = ["qr", "continuous", "coordinate"]
    return st.one_of(st.sampled_from(named), oblique_bases(planted, decades=decades))
