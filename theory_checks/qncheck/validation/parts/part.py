"""What it takes to declare a part."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import ClassVar, TypeAlias

from hypothesis.strategies import SearchStrategy

from qncheck.validation.parts.cases import Case, Precision
from qncheck.validation.parts.checks import Agreement, Check, Finding, Formula
from qnref.arithmetic import Matrix

Ask: TypeAlias = Callable[[Case], Matrix | None]
"""Returns the candidate's answer to a case, or None if it gave none that is usable."""


@dataclass(frozen=True)
class Trial:
    """A case, the candidate's answer if it gave one, and what was found."""

    case: Case
    answer: Matrix | None
    finding: Finding


@dataclass(frozen=True, kw_only=True)
class Part(ABC):
    """The fields of a part are its options: the variants that a candidate may declare."""

    name: ClassVar[str]
    summary: ClassVar[str]

    shapes: ClassVar[dict[str, str]]
    """The inputs in order, each with a letter for each of its dimensions."""

    in_place: ClassVar[bool] = False
    """Whether a candidate that returns None has left its result in its first argument."""

    may_decline: ClassVar[bool] = False
    """Whether returning None is an honest way to give up."""

    unguarded: ClassVar[str] = ""
    """The warning for a candidate that has no safeguard."""

    @classmethod
    def parameters(cls) -> tuple[str, ...]:
        """Return the names of the candidate's arguments."""
        return tuple(cls.shapes)

    def options(self, *, declared: bool = False) -> dict[str, object]:
        """Return the options as a caller would write them, or only those that are not defaults."""
        values = [(f, getattr(self, f.name)) for f in fields(self)]
        return {
            f.name: _written(value) if isinstance(value, Fraction) else value
            for f, value in values
            if not (declared and value == f.default)
        }

    def held(self, values: Matrix, precision: Precision) -> Matrix:
        """Return an input as the candidate will see it."""
        return precision.rounded(values)

    def arguments(self, case: Case) -> Sequence[object]:
        """Return fresh arguments, which the candidate is free to modify."""
        return [A.astype(case.precision.name) for A in case.arrays]

    @abstractmethod
    def plain_cases(self, precision: Precision) -> dict[str, Case]:
        """Return small, well-conditioned cases by name. They are tried first."""

    @abstractmethod
    def hard_cases(self, precision: Precision) -> dict[str, Case]:
        """Return one case of each difficulty, so that no seed can miss it."""

    @abstractmethod
    def random_cases(self, precision: Precision) -> SearchStrategy[Case]:
        """Return the strategy that varies size, conditioning and scale."""

    @abstractmethod
    def check(self, case: Case) -> Check | None:
        """Return the right answers, or None for a case that should not be put to a candidate."""

    def needs_safeguard(self, case: Case) -> bool:
        """Say whether the case is outside the domain of the textbook formula."""
        return False

    def safeguarded(self) -> bool | None:
        """Say whether the candidate answers for such cases. None leaves it to `shows_safeguard`."""
        return True

    def shows_safeguard(self, trials: Sequence[Trial]) -> bool:
        """Tell from the fixed cases that need a safeguard whether the candidate has one."""
        return all(isinstance(trial.finding, Agreement) for trial in trials)

    def broken_property(self, case: Case, answer: Matrix) -> str | None:
        """Name a defining property that a wrong answer breaks."""
        return None

    def look_alikes(self) -> dict[str, Formula]:
        """Return formulas that are often mistaken for this one, each under its diagnosis."""
        return {}

    def diagnoses(self, failed: Trial, ask: Ask) -> Iterator[str]:
        """Yield explanations of a failure that further calls of the candidate bear out."""
        return iter(())

    def amplification(self, case: Case) -> float:
        """Return the most by which a careless but right formula could magnify rounding."""
        return 1


def _written(value: Fraction) -> str:
    """Return a short decimal if one is exact, and else a ratio."""
    decimal = repr(float(value))
    return decimal if Fraction(decimal) == value else str(value)
