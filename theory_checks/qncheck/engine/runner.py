"""Many claims at once, here or on any executor."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from importlib import import_module
from typing import TypeVar

from qncheck.engine.claims import Claim
from qncheck.engine.discovery import claims_in
from qncheck.engine.judging import judge, judge_control
from qncheck.engine.outcomes import ControlOutcome, Outcome, Settings
from qnref.errors import InputError

T = TypeVar("T")


def run_claims(
    claims: Sequence[Claim], settings: Settings | None = None, executor: Executor | None = None
) -> Iterator[Outcome]:
    """Yield each claim's outcome as soon as it is reached. The executor changes only the order."""
    return _each(judge, claims, settings or Settings(), executor)


def run_controls(
    claims: Sequence[Claim], settings: Settings | None = None, executor: Executor | None = None
) -> Iterator[ControlOutcome]:
    """Yield the outcome of each claim's control, as `run_claims` does for the claims."""
    return _each(judge_control, claims, settings or Settings(), executor)


def _each(
    task: Callable[[Claim, Settings], T],
    claims: Sequence[Claim],
    settings: Settings,
    executor: Executor | None,
) -> Iterator[T]:
    if executor is None:
        yield from (task(claim, settings) for claim in claims)
        return
    futures = [executor.submit(_by_name, task, _home(c), c.id, settings) for c in claims]
    try:
        yield from (future.result() for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def _home(claim: Claim) -> str:
    """Return the module in which a worker finds the claim. Strategies cannot be sent to it."""
    name = getattr(claim.check, "__module__", "")
    if name not in sys.modules or claim not in claims_in(sys.modules[name]):
        raise InputError(
            f"to run on an executor, {claim.id} must be declared at a module's top level"
        )
    return name


def _by_name(task: Callable[[Claim, Settings], T], module: str, id: str, settings: Settings) -> T:
    return task(next(c for c in claims_in(import_module(module)) if c.id == id), settings)
