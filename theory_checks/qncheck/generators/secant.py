"""Inputs of a secant update."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from hypothesis import strategies as st

from qncheck.generators.matrices import (
    ExactMatrix,
    ExactVector,
    definite_matrices,
    exact_matrix,
    exact_vector,
    rationals,
    scales,
    symmetric_matrices,
    vectors,
)

Curvature: TypeAlias = Literal["positive", "negative", "any"]


@dataclass(frozen=True)
class SecantCase:
    """A symmetric matrix B, a step s that is not zero, and a change of gradient y."""

    B: ExactMatrix
    s: ExactVector
    y: ExactVector


@st.composite
def secant_pairs(
    draw: st.DrawFn, n: int, *, curvature: Curvature = "positive", decades: int = 4
) -> tuple[ExactVector, ExactVector]:
    """Draw s and y, each with its own scale, and with the sign of s'y that `curvature` names."""
    s, y = rationals(draw(vectors(n, nonzero=True))), rationals(draw(vectors(n)))
    if curvature != "any":
        y = y + s if s @ y == 0 else y
        y = y if (s @ y > 0) == (curvature == "positive") else -y
    return exact_vector(s * draw(scales(decades))), exact_vector(y * draw(scales(decades)))


@st.composite
def secant_cases(
    draw: st.DrawFn,
    *,
    max_n: int = 8,
    curvature: Curvature = "positive",
    definite: bool = True,
    decades: int = 4,
) -> SecantCase:
    """Draw B, s and y. B is positive definite if `definite`, and else any symmetric matrix."""
    n = draw(st.integers(1, max_n))
    B = draw(definite_matrices(n, decades=decades) if definite else symmetric_matrices(n))
    s, y = draw(secant_pairs(n, curvature=curvature, decades=decades))
    return SecantCase(exact_matrix(rationals(B) * draw(scales(decades))), s, y)
