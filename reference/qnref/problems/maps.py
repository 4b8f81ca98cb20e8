"""What a problem needs from its objective and from each block of constraints."""

from typing import Protocol

from qnref.arithmetic import Matrix, Vector, zeros


class Map(Protocol):
    """A smooth function from R^n to R^m at the working precision. An objective has m = 1."""

    def values(self, x: Vector) -> Vector: ...

    def jacobian(self, x: Vector) -> Matrix:
        """Return the first derivatives, one row for each component."""

    def hessian(self, x: Vector, weights: Vector) -> Matrix:
        """Return the weighted sum of the components' second derivatives."""


class NoConstraints:
    """The map with m = 0."""

    def values(self, x: Vector) -> Vector:
        return zeros(0)

    def jacobian(self, x: Vector) -> Matrix:
        return zeros(0, len(x))

    def hessian(self, x: Vector, weights: Vector) -> Matrix:
        return zeros(len(x), len(x))
