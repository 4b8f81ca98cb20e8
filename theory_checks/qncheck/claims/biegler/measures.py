"""Quantities of the paper, computed from the problem and never by the method."""

import numpy as np

from qncheck.generators import Planted
from qnref.arithmetic import Matrix, Real, Vector, array, dot, norm, norm_1, number, solve
from qnref.methods.biegler import BieglerState
from qnref.methods.biegler.partitions import left_inverse
from qnref.problems import Point


def phi(point: Point, mu: Real) -> Real:
    """Return the merit function (1.7)."""
    return point.f + mu * norm_1(point.h)


def derivative(point: Point, mu: Real, d: Vector) -> Real:
    """Return the one-sided derivative of phi along any d, term by term and not by (2.24)."""
    terms = zip(point.h, point.Jh @ d, strict=True)
    of_c = sum((t if c > 0 else -t if c < 0 else abs(t) for c, t in terms), number(0))
    return dot(point.gradient, d) + mu * of_c


def derivative_scale(point: Point, mu: Real, d: Vector) -> Real:
    """Return the size of the terms that cancel in `derivative`."""
    return (norm(point.gradient) + mu * norm(point.Jh)) * norm(d)


def multipliers(state: BieglerState) -> Vector:
    """Return (1.24), as the lam for which g + J'lam is orthogonal to Y."""
    Z_left, point = left_inverse(state.basis), state.point
    return -solve(np.vstack([Z_left, point.Jh]).T, point.gradient)[len(Z_left) :]


def reduced_hessian(planted: Planted, Z: Matrix) -> Matrix:
    """Return Z'W* Z."""
    return Z.T @ array(planted.hessian) @ Z
