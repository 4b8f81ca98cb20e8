"""Searches along a line."""

from collections.abc import Callable
from typing import TypeAlias

from qnref.arithmetic import Real, Vector, eps, number
from qnref.errors import Status, Stop, Undefined
from qnref.problems import Point

Cut: TypeAlias = Callable[[Real, Real], Real]
"""Gives the next step length from the rejected one and the rise of the merit function there."""

_RESOLVED = 16


def backtrack(
    merit: Callable[[Point], Real],
    point: Point,
    d: Vector,
    slope: Real,
    *,
    eta: Real,
    rounding: Real,
    cut: Cut = lambda alpha, rise: alpha / 2,
) -> tuple[Point, Real]:
    """Return x + alpha d and alpha, for the first alpha from 1 that passes Armijo's test.

    The test is merit(x + alpha d) <= merit(x) + eta alpha slope. If even the full step promises
    no more than the merit function's `rounding` error, the test cannot see it, and a rise within
    that error passes. Points where the problem is undefined are rejected.
    """
    start, alpha = merit(point), number(1)
    allowance = _RESOLVED * rounding if abs(slope) <= _RESOLVED * rounding else 0
    if not (slope < 0 or allowance):
        raise Stop(Status.LINE_SEARCH_FAILED, "the step does not descend on the merit function")
    while alpha > eps() ** 2:
        trial = point.at(point.x + d * alpha)
        try:
            rise = merit(trial) - start
            if rise <= eta * alpha * slope + allowance:
                return trial, alpha
            alpha = cut(alpha, rise)
        except Undefined:
            alpha /= 2
        if alpha * abs(slope) < rounding / _RESOLVED or (trial.x == point.x).all():
            break
    raise Stop(Status.LINE_SEARCH_FAILED, "no step length lowers the merit function enough")
