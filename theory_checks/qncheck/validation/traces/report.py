"""What the validation of a trace returns."""

from dataclasses import dataclass, field

from qncheck.rates import Rate
from qncheck.validation.verdicts import Verdict
from qnref import Optimality
from qnref.arithmetic import Matrix, Real


@dataclass(frozen=True)
class StepCheck:
    """The step from iterate k. `error` and `tolerance` are relative to its length."""

    iteration: int
    tested: bool
    error: Real
    tolerance: Real


@dataclass(frozen=True)
class Departure:
    """The first quantity that differs from the reference by more than rounding explains.

    Iteration k starts at x_k, and x_0 is the start. `place` is where x_k stands in the trace.
    `error` and `tolerance` are relative.
    """

    iteration: int
    quantity: str
    place: str
    found: Matrix
    expected: Matrix
    error: Real
    tolerance: Real


@dataclass(frozen=True, kw_only=True)
class TraceReport:
    """`verdict` is on the steps. With no method it is on the last point, and no step is checked.

    `compared` counts the comparisons of each quantity that were sharp enough to be tests.
    """

    verdict: Verdict
    message: str
    method: str | None
    iterations: int
    precision: str
    departure: Departure | None = None
    diagnosis: str | None = None
    notes: tuple[str, ...] = ()
    compared: dict[str, int] = field(default_factory=dict)
    steps: tuple[StepCheck, ...] = field(default=(), repr=False)
    optimality: Optimality
    rate: Rate
    rate_evidence: str

    @property
    def tested(self) -> int:
        """The number of steps in which an error of 2% would have shown."""
        return sum(step.tested for step in self.steps)
