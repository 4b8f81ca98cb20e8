"""The settings of a run, and what it says of each claim."""

from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction

from qncheck.engine.curves import Curve
from qnref.arithmetic import Engine, chosen_engine
from qnref.errors import InputError, quoted

FLOOR = 5
_LIMITS = {"digits": (20, 10_000), "examples": (1, 10**7), "seed": (0, 2**128)}


class Verdict(StrEnum):
    HOLDS = "holds"
    REFUTED = "refuted"
    FAILED = "failed"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that the outcome of a claim depends on."""

    digits: int = 50
    examples: int = 100
    seed: int = 0
    engine: Engine = "auto"

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            if not isinstance(value, int) or not low <= value <= high:
                limits = f"of at least {low}" if name == "seed" else f"from {low} to {high}"
                raise InputError(f"{name} must be a whole number {limits}, not {quoted(value)}")
        chosen_engine(self.engine)

    @property
    def tolerance(self) -> Fraction:
        """A comparison may miss by this share of its scale: three quarters of the digits count."""
        return Fraction(1, 10 ** (3 * self.digits // 4))

    def target(self, asymptotic: bool) -> int:
        """Return the number of random cases meeting the hypotheses that a claim aims for."""
        return max(FLOOR, self.examples // 10) if asymptotic else self.examples


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The verdict on a claim, with its evidence.

    Of the distinct `cases` tried, `applicable` met the hypotheses and were settled. `margin` is the
    least relative room in any inequality, and `error` the largest relative error in any identity.
    `counts` gives, by label, the number of cases that made such a comparison. `curves` holds
    the decimal logarithms of the errors in the first few runs whose rate was judged.
    """

    id: str
    verdict: Verdict
    cases: int
    applicable: int
    undecided: int = 0
    margin: str | None = None
    error: str | None = None
    counts: dict[str, int] = field(default_factory=dict)
    reason: str | None = None
    counterexample: str | None = None
    curves: tuple[Curve, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class ControlOutcome:
    """Whether a claim's check failed under its control, as it must."""

    id: str
    caught: bool
    control: str
    cases: int
    reason: str | None = None
