"""Estimates of the multipliers of c(x) = 0, for the Lagrangian f + lam'c (Fontecilla 1983).

J has one row per constraint, and B stands for the Hessian of the Lagrangian. B and J B^-1 J' must
be nonsingular, but B need be neither definite nor symmetric.
"""

from qnref.arithmetic import Matrix, Vector, lu, solve, zeros
from qnref.parts.bases import orthonormal_basis


def projection_multipliers(J: Matrix, gradient: Vector) -> Vector:
    """Return -(J J')^-1 J gradient, which makes the Lagrangian's gradient shortest (eq. 3.13)."""
    return orthonormal_basis(J).multipliers(gradient)


def null_space_multipliers(J: Matrix, gradient: Vector, B: Matrix) -> Vector:
    """Return the lam for which B s = -(gradient + J'lam) gives J s = 0 (eq. 2.10)."""
    return newton_multipliers(J, gradient, B, zeros(len(J)))


def newton_multipliers(J: Matrix, gradient: Vector, B: Matrix, c: Vector) -> Vector:
    """Return the lam for which B s = -(gradient + J'lam) gives c + J s = 0 (eq. 3.14)."""
    factors = lu(B)
    return solve(J @ factors.solve(J.T), c - J @ factors.solve(gradient))


def weighted_restoration(J: Matrix, B: Matrix, c: Vector) -> Vector:
    """Return v = -B^-1 J'(J B^-1 J')^-1 c, which solves c + J v = 0 (eq. 3.4 with Q = B^-1)."""
    X = solve(B, J.T)
    return -(X @ solve(J @ X, c)) if len(c) else zeros(len(B))
