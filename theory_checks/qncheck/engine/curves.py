"""The errors of the runs that a check judged, kept for the report's plots."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import takewhile
from typing import TypeAlias

from qnref.arithmetic import Real, is_finite, log10

Curve: TypeAlias = tuple[float, ...]

_collected: ContextVar[list[Curve]] = ContextVar("curves")


@contextmanager
def collecting_curves() -> Iterator[list[Curve]]:
    token = _collected.set([])
    try:
        yield _collected.get()
    finally:
        _collected.reset(token)


def keep_curve(errors: Iterable[Real], floor: Real = 0) -> None:
    """Offer the errors above `floor` to the plot of the claim that is being checked."""
    shown = takewhile(lambda error: error > floor and is_finite(error), errors)
    _collected.get([]).append(tuple(round(log10(error), 2) for error in shown))
