"""The outcome of validating a part."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from textwrap import indent

import numpy as np

from qncheck.validation.verdicts import Verdict
from qnref.arithmetic import Matrix


def shown(name: str, value: Matrix) -> str:
    """Return `name = value`, with every digit and one row on each line."""
    start = f"{name} = "
    if value.ndim != 2 or not value.size:
        return start + repr(value.tolist())
    return start + "[" + f",\n{' ' * len(start)} ".join(map(repr, value.tolist())) + "]"


@dataclass(frozen=True, kw_only=True)
class PartFailure:
    """The smallest input found on which the candidate is wrong.

    `expected` is one right answer; for a line search, the intervals of right step lengths.
    """

    broken: str
    diagnosis: str | None
    probes: str
    inputs: Mapping[str, Matrix]
    expected: Matrix
    got: Matrix | None
    error: float | None
    tolerance: float | None
    snippet: str

    def _lines(self) -> Iterator[str]:
        yield f"broken: {self.broken}"
        if self.diagnosis:
            yield f"diagnosis: {self.diagnosis}"
        yield f"input ({self.probes}):"
        on_line = "p" in self.inputs
        if on_line:
            yield "  phi(a) = p(a)/q(a), with coefficients from the constant term up"
        yield from (indent(shown(name, value), "  ") for name, value in self.inputs.items())
        yield shown("acceptable intervals" if on_line else "expected", self.expected)
        if self.got is not None:
            with np.printoptions(threshold=1000):
                yield shown("got", self.got) if self.got.size <= 1000 else f"got = {self.got}"
        if self.error is not None and self.tolerance is not None:
            yield f"error {self.error:.3g}, tolerance {self.tolerance:.3g}"
        yield "to reproduce:"
        yield indent(self.snippet, "  ")

    def __str__(self) -> str:
        return "\n".join(self._lines())


@dataclass(frozen=True, kw_only=True)
class PartReport:
    """`cases` were judged, and `branches` counts the right answers by the rule they followed."""

    part: str
    verdict: Verdict
    precision: str
    cases: int
    branches: Mapping[str, int]
    warnings: tuple[str, ...]
    failure: PartFailure | None

    def __str__(self) -> str:
        head = f"{self.verdict}: {self.part} in {self.precision}"
        if self.failure is None:
            counts = ", ".join(f"{count} {branch}" for branch, count in self.branches.items())
            head += f", {self.cases} case{'s' * (self.cases != 1)}" + (counts and f" ({counts})")
        warnings = (f"warning: {warning}" for warning in self.warnings)
        return "\n".join([head, *([str(self.failure)] if self.failure else []), *warnings])
