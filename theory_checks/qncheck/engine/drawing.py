"""Random cases that depend on the seed alone.

Hypothesis's own source of choices mixes in constants from whichever modules happen to be imported,
so its cases would differ between worker processes. It also favours tiny values, which mostly make
trivial problems. This backend draws evenly from a seeded generator. Hypothesis still shrinks.
"""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from random import Random
from typing import Any, TypeVar

from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis.errors import Flaky, Unsatisfiable
from hypothesis.internal.conjecture.providers import AVAILABLE_PROVIDERS, PrimitiveProvider
from hypothesis.strategies import SearchStrategy

T = TypeVar("T")

_random: ContextVar[Random] = ContextVar("random")
_EDGE_SHARE = 0.05


class SeededProvider(PrimitiveProvider):
    """Even draws, with a small share on the ends of each range."""

    def draw_boolean(self, p: float = 0.5) -> bool:
        return _random.get().random() < p

    def draw_integer(
        self,
        min_value: int | None = None,
        max_value: int | None = None,
        *,
        weights: dict[int, float] | None = None,
        shrink_towards: int = 0,
    ) -> int:
        random = _random.get()
        if min_value is not None and max_value is not None:
            if max_value - min_value > 20 and random.random() < _EDGE_SHARE:
                return random.choice([min_value, max_value])
            return random.randint(min_value, max_value)
        size = random.getrandbits(random.choice([2, 4, 8, 16, 64]))
        if min_value is None and max_value is None:
            return random.choice([size, -size])
        return min_value + size if min_value is not None else (max_value or 0) - size

    def draw_float(
        self,
        *,
        min_value: float = -math.inf,
        max_value: float = math.inf,
        allow_nan: bool = True,
        smallest_nonzero_magnitude: float = 0.0,
    ) -> float:
        random = _random.get()
        low, high = max(min_value, -sys.float_info.max), min(max_value, sys.float_info.max)
        value = random.choice([-1, 1]) * 10 ** random.uniform(-8, 8)
        if high - low < 1e16 or not low <= value <= high:
            share = random.random()
            value = min(max(low * (1 - share) + high * share, low), high)
        return low if 0 < abs(value) < smallest_nonzero_magnitude else value

    def draw_string(self, intervals: Any, *, min_size: int = 0, max_size: int = 10**10) -> str:
        random = _random.get()
        size = random.randint(min_size, min(max_size, min_size + 8)) if len(intervals) else 0
        return "".join(chr(intervals[random.randrange(len(intervals))]) for _ in range(size))

    def draw_bytes(self, min_size: int = 0, max_size: int = 10**10) -> bytes:
        random = _random.get()
        return random.randbytes(random.randint(min_size, min(max_size, min_size + 8)))


AVAILABLE_PROVIDERS["qncheck"] = f"{__name__}.SeededProvider"


class Enough(BaseException):
    """Raised by a visitor to end the exploration."""


class _Bad(Exception):
    pass


def explore(cases: SearchStrategy[T], is_bad: Callable[[T], bool], key: str, limit: int) -> None:
    """Show up to `limit` cases to a visitor. After a bad one, show it smaller and smaller ones."""

    @seed(0)
    @settings(
        backend="qncheck",
        max_examples=limit,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(cases)
    def visit(case: T) -> None:
        if is_bad(case):
            raise _Bad

    token = _random.set(Random(key))
    try:
        with suppress(Enough, _Bad, Unsatisfiable, Flaky):
            visit()
    finally:
        _random.reset(token)
