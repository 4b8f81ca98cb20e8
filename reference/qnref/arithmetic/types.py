"""The types of numbers and arrays.

At run time a `Real` is a float, an `mpmath.mpf` or a `gmpy2.mpfr`, and an array holds float64 or
objects. All three support the operators of float, so type checkers are shown float.
"""

from fractions import Fraction
from typing import Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = float
Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]

Digits: TypeAlias = int | Literal["double"]
Engine: TypeAlias = Literal["auto", "mpmath", "gmpy2"]


@runtime_checkable
class Constant(Protocol):
    """A number such as sqrt(2), which is computed anew for each precision."""

    def evaluate(self) -> Real: ...


Exact: TypeAlias = Fraction | Constant
"""A number that belongs to no precision."""

Number: TypeAlias = Real | str | Exact
"""Anything that `number` converts."""
