"""Problems that meet A1 and A2, each with a first matrix near A^c = A + c J'J."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, Self, TypeAlias

import numpy as np
from hypothesis import strategies as st

from qncheck.generators import (
    ExactMatrix,
    ExactVector,
    Planted,
    planted_problems,
    symmetric_matrices,
    vectors,
)
from qncheck.generators.matrices import exact_matrix, rationals
from qncheck.generators.planted import Component
from qnref.arithmetic import (
    Matrix,
    Real,
    Vector,
    array,
    dot,
    eye,
    number,
    outer,
    power,
    solve,
    total,
)
from qnref.problems import Point, Problem
from qnref.problems.maps import Map

Update: TypeAlias = Literal["bfgs", "dfp"]
Hessian: TypeAlias = Literal["definite", "indefinite", "any"]

UPDATES: tuple[Update, ...] = ("bfgs", "dfp")


def tenth(decades: int) -> Fraction:
    """Return 10^-decades."""
    return Fraction(1, 10**decades)


def projector(J: Matrix) -> Matrix:
    """Return the orthogonal projector P on the null space of J."""
    return eye(J.shape[1]) - right_inverse(J) @ J


def right_inverse(J: Matrix, B: Matrix | None = None) -> Matrix:
    """Return (3.5) for Q = I, or for Q = B^-1 with a symmetric B."""
    JQ = J if B is None else solve(B, J.T).T
    return solve(JQ @ J.T, JQ).T


@dataclass(frozen=True)
class Cusp:
    """The term |t|^(2+p)/((1+p)(2+p)) in t = ridge'(x - x*). Its Hessian has Hoelder order p."""

    p: Fraction
    ridge: ExactVector


@dataclass(frozen=True)
class _WithCusp:
    smooth: Map
    cusp: Cusp
    center: ExactVector

    def _at(self, x: Vector) -> tuple[Vector, Real, Real]:
        """Return the ridge, t and |t|^p."""
        ridge = array(self.cusp.ridge)
        t = dot(ridge, x - array(self.center))
        return ridge, t, power(abs(t), self.cusp.p)

    def values(self, x: Vector) -> Vector:
        (_, t, bend), p = self._at(x), self.cusp.p
        return self.smooth.values(x) + bend * t * t / number((1 + p) * (2 + p))

    def jacobian(self, x: Vector) -> Matrix:
        ridge, t, bend = self._at(x)
        return self.smooth.jacobian(x) + ridge * (bend * t / number(1 + self.cusp.p))

    def hessian(self, x: Vector, weights: Vector) -> Matrix:
        ridge, _, bend = self._at(x)
        return self.smooth.hessian(x, weights) + outer(ridge, ridge) * (bend * total(weights))


@dataclass(frozen=True)
class Local:
    """A problem, the c of its A^c, and the direction `noise` in which B_0 departs from A^c.

    No singular value of A^c is below `least`. The cusp, if any, is added to the objective.
    """

    planted: Planted
    c: Fraction
    least: Fraction
    noise: ExactMatrix
    update: Update = "bfgs"
    cusp: Cusp | None = None

    @property
    def p(self) -> Fraction:
        return self.cusp.p if self.cusp else Fraction(1)

    @property
    def x(self) -> Vector:
        return array(self.planted.solution)

    @property
    def lam(self) -> Vector:
        return array(self.planted.multipliers)

    @property
    def A(self) -> Matrix:
        return array(self.planted.hessian)

    @property
    def J(self) -> Matrix:
        return array(self.planted.jacobian)

    @property
    def Ac(self) -> Matrix:
        return self.A + self.J.T @ self.J * number(self.c)

    def problem(self, distance: Fraction = Fraction(1)) -> Problem:
        """Return the problem, started at x* + distance * offset."""
        problem = replace(self.planted.problem, x0=self.planted.nearer(distance).x0)
        if self.cusp is None:
            return problem
        objective = _WithCusp(problem.objective, self.cusp, self.planted.solution)
        return replace(problem, objective=objective)

    def point(self, error: Vector) -> Point:
        return Point(self.problem(), self.x + error)

    def first_matrix(self, delta: Fraction) -> ExactMatrix:
        """Return a B_0 with |B_0 - A^c|_F <= delta * least, and so |B_0 - A^c|_M <= delta."""
        J, size = rationals(self.planted.jacobian), delta * self.least / self.planted.n
        Ac = rationals(self.planted.hessian) + J.T @ J * self.c
        return exact_matrix(Ac + rationals(self.noise) * size)

    def tangent_start(self) -> Self:
        """Return the case with its start moved into the tangent space."""
        Z = rationals(self.planted.tangent)
        offset = (Z @ rationals(self.planted.offset)) @ Z
        return replace(self, planted=replace(self.planted, offset=tuple(offset + Z[0] * 2)))


def _penalty(planted: Planted) -> Fraction:
    """Return twice a c for which A^c - 3/4 P A P is definite.

    A^c is then definite, and the tangent block of its inverse is within 4/3 of (Z'A Z)^-1.
    """
    A, J, Z = (np.array(M, float) for M in (planted.hessian, planted.jacobian, planted.tangent))
    P, c = Z.T @ Z, 1
    while np.linalg.eigvalsh(A + c * J.T @ J - 0.75 * P @ A @ P)[0] < 0.01:
        c *= 2
    return Fraction(2 * c)


def _least(planted: Planted, c: Fraction) -> Fraction:
    A, J = np.array(planted.hessian, float), np.array(planted.jacobian, float)
    smallest = abs(np.linalg.eigvalsh(A + float(c) * J.T @ J)).min()
    return Fraction(2) ** int(np.floor(np.log2(0.99 * smallest)))


@st.composite
def local_cases(
    draw: st.DrawFn,
    *,
    hessian: Hessian = "any",
    rough: bool = False,
    augmented: bool = True,
    linear_constraints: bool = False,
) -> Local:
    """Draw a case. A `rough` one may have p < 1, and one that is not `augmented` has c = 0."""
    planted = draw(
        planted_problems(
            max_n=5,
            freedom=(1, 3),
            hessian=hessian,
            linear_constraints=linear_constraints,
            decades=1,
            scale_decades=0,
            distance=Fraction(1),
        )
    )
    c, cusp = _penalty(planted) if augmented else Fraction(0), None
    if rough and draw(st.booleans()):
        p = draw(st.sampled_from([Fraction(1, 2), Fraction(3, 4)]))
        cusp = Cusp(p, draw(vectors(planted.n, nonzero=True)))
    noise, update = draw(symmetric_matrices(planted.n)), draw(st.sampled_from(UPDATES))
    return Local(planted, c, _least(planted, c), noise, update, cusp)


Entry: TypeAlias = int | Fraction


def toy(
    A: tuple[Entry, Entry, Entry],
    start: tuple[Entry, Entry],
    *,
    c: int = 0,
    curved: bool = False,
    cubic: tuple[Entry, int, int] = (0, 0, 0),
    noise: tuple[Entry, Entry, Entry] = (0, 0, 0),
) -> Local:
    """Return min x'A x/2 + k (a x1 + b x2)^3/6 subject to x2 = 0, or to x2 = x1^2 if `curved`.

    `cubic` is (k, a, b), and a matrix is given by its upper triangle. x* and lam* are 0.
    """

    def vector(*entries: Entry) -> ExactVector:
        return tuple(map(Fraction, entries))

    def matrix(a: Entry, b: Entry, d: Entry) -> ExactMatrix:
        return vector(a, b), vector(b, d)

    zero, origin = Fraction(0), vector(0, 0)
    f = Component(zero, origin, matrix(*A), Fraction(cubic[0]), "cubic", vector(*cubic[1:]))
    g = Component(zero, vector(0, 1), matrix(-2 * curved, 0, 0), zero, "cubic", origin)
    planted = Planted(origin, vector(0), vector(*start), f, (g,), (), f.G, (vector(1, 0),))
    return Local(planted, Fraction(c), _least(planted, Fraction(c)), matrix(*noise))
