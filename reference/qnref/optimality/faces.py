"""A set of constraints held at zero, with the redundant ones sorted out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qnref.arithmetic import Matrix, Vector, array, eye, norm_1, norm_inf, number, outer, zeros
from qnref.optimality.scales import jacobian_noise, units
from qnref.parts.qp.faces import product
from qnref.problems import Point


@dataclass(frozen=True)
class Face:
    """Independent `rows` of the constraints c, with J[rows] Z = 0 and J[rows] R = I.

    `dependencies` has a row w with w'J = 0 for each constraint that was left out.
    """

    rows: list[int]
    Z: Matrix
    R: Matrix
    dependencies: Matrix

    def restoration(self, c: Vector) -> Vector:
        """Return a step that makes the held constraints zero to first order."""
        return -product(self.R, c[self.rows])

    def multipliers(self, gradient: Vector) -> Vector:
        """Return a multiplier for every constraint, which is zero unless it is held."""
        multipliers = zeros(self.dependencies.shape[1])
        multipliers[self.rows] = -(gradient @ self.R)
        return multipliers


def face_at(point: Point, rows: Sequence[int]) -> Face:
    """Hold each of the rows in turn, unless it follows from those before it.

    This is Gauss-Jordan elimination on [J I c], with variables in their units and rows of length 1.
    Constraints that are redundant on the feasible set look independent beside it, by about the
    distance to it. Such a row is left out too, if the others imply its value to second order.
    """
    n, m, u, chosen = len(point.x), len(rows), units(point.x), list(rows)
    J = point.J[chosen] * u
    lengths = array(norm_inf(row) or 1 for row in J)
    c = point.c[chosen] / lengths
    A = np.hstack([J / lengths[:, None], eye(m), c[:, None]])
    rounding, distance = jacobian_noise(point.problem) * n, norm_inf(c)
    nearly = min(10 * distance, number("0.1"))
    kept: list[int] = []
    basic: list[int] = []
    dependencies = []
    for i in range(m):
        j = int(np.argmax(abs(A[i, :n])))
        pivot = abs(A[i, j])
        if pivot <= rounding * norm_1(A[i, n:-1]) or (
            pivot <= nearly and abs(A[i, -1]) <= nearly * distance
        ):
            dependencies.append(zeros(len(point.c)))
            dependencies[-1][chosen] = A[i, n:-1] / lengths
            continue
        row = A[i] / A[i, j]
        A -= outer(A[:, j], row)
        A[i] = row
        kept.append(i)
        basic.append(j)
    A = A[kept]
    A[abs(A) <= rounding] = number(0)
    free = [j for j in range(n) if j not in basic]
    Z, R = eye(n)[:, free], zeros(n, len(kept))
    Z[basic], R[basic] = -A[:, free], A[:, n:-1][:, kept] / lengths[kept]
    N = np.vstack([zeros(0, len(point.c)), *dependencies])
    return Face([chosen[i] for i in kept], Z * u[:, None], R * u[:, None], N)
