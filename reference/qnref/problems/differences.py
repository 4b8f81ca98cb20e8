"""Numerical derivatives that are as accurate as the working precision allows."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from qnref.arithmetic import (
    Matrix,
    Real,
    Vector,
    all_finite,
    array,
    current,
    eps,
    eye,
    is_double,
    more_digits,
    norm_inf,
    number,
)
from qnref.problems.sparse import require_room

Function: TypeAlias = Callable[[Vector], Matrix]

_GUARD_DIGITS = 20
_SHRINKS = 40
_ORDERS = 6


def _central(function: Function, x: Vector, d: Vector, t: Real) -> Matrix:
    return (function(x + d * t) - function(x - d * t)) / (2 * t)


def _extrapolated(function: Function, x: Vector, d: Vector, t: Real) -> Matrix:
    """Shrink the step and extrapolate to zero, keeping each entry's best estimate (Ridders).

    Steps that leave the function's domain are passed over.
    """
    best = function(x) * math.nan
    error, size = np.full_like(best, math.inf), abs(function(x))
    previous: list[Matrix] = []
    for _ in range(_SHRINKS):
        row = [_central(function, x, d, t)]
        noise = size * eps() / t
        for order, coarser in enumerate(previous[:_ORDERS], start=1):
            row.append(row[-1] + (row[-1] - coarser) / (9**order - 1))
            change = np.maximum(abs(row[-1] - coarser), noise)
            # Where a flat tail hides a narrow feature, an early estimate looks exact but is not.
            misled = abs(row[-1] - best) > 1000 * (error + change)
            better = (change < error) | (misled & (change < abs(row[-1]) * math.sqrt(eps())))
            best, error = np.where(better, row[-1], best), np.where(better, change, error)
        if len(row) > 3 and (error <= 8 * np.maximum(noise, abs(best) * eps() * 8)).all():
            break
        previous, t = row if all_finite(row[0]) else [], t / 3
    return best


def directional_derivative(function: Function, x: Vector, d: Vector) -> Matrix:
    """Return the derivative at x along d of a function with array values.

    In multiprecision it is a central difference taken with more digits, and all working digits
    are right. In float64 the function may not accept more, and about 12 digits are right.
    """
    reach = max(norm_inf(x[d != 0]), 1) / (norm_inf(d) or 1)
    if is_double():
        return _extrapolated(function, x, d, reach / 16)
    places = current().digits // 2 + _GUARD_DIGITS
    with more_digits(places + _GUARD_DIGITS):
        t = number(reach) * number(Fraction(1, 10**places))
        derivative = _central(function, array(x), array(d), t)
    return array(derivative)


def derivative(function: Function, x: Vector) -> Matrix:
    """Return all partial derivatives, along a new last axis."""
    require_room(len(x), len(x), "a numerical derivative", "give the derivative as a function")
    return np.stack([directional_derivative(function, x, e) for e in eye(len(x))], axis=-1)
