"""Line searches as parts. Any step length that meets the conditions is right."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count
from typing import Annotated, ClassVar, TypeAlias

import numpy as np
from hypothesis import strategies as st

from qncheck.validation.parts import cases
from qncheck.validation.parts.candidates import Runaway
from qncheck.validation.parts.cases import Case, Precision
from qncheck.validation.parts.checks import ALLOWANCE
from qncheck.validation.parts.lines import Conditions, along, nearest
from qncheck.validation.parts.part import Ask, Part, Trial
from qnref.arithmetic import Matrix
from qnref.errors import InputError
from qnref.methods.options import Between, Proper

Length: TypeAlias = Annotated[Fraction, Between(Fraction(1, 10**12), 10**12)]

_MOST_EVALUATIONS = 2000
_NEEDLESSLY_SHORT = 1e-3

# Each falls from 0 with slope -1, is bounded below, and has its first minimum near 1.
_SHAPES: dict[str, tuple[list[float], list[float]]] = {
    "a quadratic": ([0, -1, 0.5], [1]),
    "a quartic": ([0, -1, 0, 0, 0.25], [1]),
    "a concave start": ([0, -1, -2, 0, 1.25], [1]),
    "a long flat tail": ([0, -1], [1, 0, 1]),
    "two minima": ([0, -1, 0.8125, -0.225, 0.0195], [1]),
    "a sharp turn": ([0, -1, 0, 0, 0, 0, 0.125], [1]),
}


def _built(
    precision: Precision, shape: str, length: float, height: int = 0, offset: float = 0
) -> Case:
    """Return 10^height (offset + shape(a / length))."""
    p, q = (np.array(c, dtype=np.float64) for c in _SHAPES[shape])
    p = np.asarray(np.polynomial.polynomial.polyadd(p, q * offset), np.float64) * 10.0**height
    p, q = (c / length ** np.arange(len(c)) for c in (p, q))
    probes = f"{shape} with a minimum near {length:.3g}, at scale 1e{height}"
    return Case({"p": p, "q": q}, precision, probes)


@dataclass(frozen=True, kw_only=True)
class Search(Part):
    """A function of phi and its derivative dphi that returns a step length, or None to give up."""

    shapes: ClassVar[dict[str, str]] = {"p": "i", "q": "j"}
    may_decline = True

    c1: Proper = Fraction(1, 10_000)

    @classmethod
    def parameters(cls) -> tuple[str, ...]:
        return ("phi", "dphi")

    def held(self, values: Matrix, precision: Precision) -> Matrix:
        """The candidate sees values of phi, rounded once, and never the coefficients."""
        return values

    def arguments(self, case: Case) -> Sequence[object]:
        (p, q), calls, kind = case.arrays, count(1), np.dtype(case.precision.name).type

        def function(order: int) -> Callable[[float], object]:
            def evaluate(a: float) -> object:
                if next(calls) > _MOST_EVALUATIONS:
                    raise Runaway(
                        f"did not stop in {_MOST_EVALUATIONS} evaluations of phi and dphi"
                    )
                a = float(a)
                return kind(nearest(along(p, q, a)[order]) if math.isfinite(a) else math.nan)

            return evaluate

        return [function(0), function(1)]

    def plain_cases(self, precision: Precision) -> dict[str, Case]:
        return {
            "unit-step": _built(precision, "a quadratic", 1),
            "too-long": _built(precision, "a quadratic", 0.3),
            "quartic": _built(precision, "a quartic", 0.4),
        }

    def hard_cases(self, precision: Precision) -> dict[str, Case]:
        far, tall = 10.0 ** self._reach(precision), precision.scale_decades
        barely = 1 / (2 - float(self.c1))  # phi(1) - phi(0) is half of what is sufficient
        return {
            "slight-decrease": _built(precision, "a quadratic", barely),
            "overshoot": _built(precision, "a quadratic", 0.51),
            "too-short": _built(precision, "a quadratic", 30),
            "far": _built(precision, "a quadratic", far),
            "near": _built(precision, "a quadratic", 1 / far),
            "flat-tail": _built(precision, "a long flat tail", 0.003),
            "concave": _built(precision, "a concave start", 5),
            "two-minima": _built(precision, "two minima", 0.25),
            "tiny-values": _built(precision, "a quartic", 0.4, -tall),
            "huge-values": _built(precision, "a quartic", 0.4, tall),
        }

    @staticmethod
    def _reach(precision: Precision) -> int:
        return (precision.condition_decades + 1) // 2

    def random_cases(self, precision: Precision) -> st.SearchStrategy[Case]:
        reach = self._reach(precision)
        lengths = st.builds(
            lambda power, tenths: 10.0**power * tenths / 10,
            cases.decades(reach - 1),
            st.integers(1, 99),
        )
        return st.builds(
            _built,
            st.just(precision),
            st.sampled_from(list(_SHAPES)),
            lengths,
            cases.decades(precision.scale_decades),
            st.sampled_from([0, 0, 1, -3]),
        )

    def conditions(self, case: Case) -> Conditions:
        p, q = case.arrays
        return Conditions(p, q, case.precision.eps, self.c1)

    def check(self, case: Case) -> Conditions | None:
        p, q = case.arrays
        if not (q[0] > 0 and (q >= 0).all() and not q[1::2].any() and along(p, q, 0)[1] < 0):
            return None  # phi might have a pole, or does not descend
        return self.conditions(case)

    def diagnoses(self, failed: Trial, ask: Ask) -> Iterator[str]:
        if failed.answer is None or failed.answer.shape or not 0 < failed.answer < math.inf:
            return
        a, conditions = float(failed.answer), self.conditions(failed.case)
        (start, descent), (value, slope) = (along(conditions.p, conditions.q, t) for t in (0, a))
        if value - start > self.c1 * Fraction(a) * descent:
            if value < start:
                yield "the step lowers phi, but by less than c1 demands"
        elif conditions.c2 is not None and slope < conditions.c2 * descent:
            yield "the step meets sufficient decrease but not curvature: it is too short"
        elif conditions.strong and slope > 0 and replace(conditions, strong=False).unmet(a) is None:
            yield "the step meets the weak Wolfe conditions only (wolfe)"


@dataclass(frozen=True, kw_only=True)
class Armijo(Search):
    name = "armijo"
    summary = "a step length with sufficient decrease"

    first_step: Length = Fraction(1)
    contraction: Annotated[Fraction, Between(Fraction(1, 1000), Fraction(99, 100))] | None = None

    def conditions(self, case: Case) -> Conditions:
        """Every short step gives sufficient decrease, so the length needs a floor as well."""
        loose, a = super().conditions(case), float(self.first_step)
        if self.contraction is None:
            unhindered = any(low == 0 and a < high for low, high in loose.expected)
            return replace(loose, shortest=a * _NEEDLESSLY_SHORT if unhindered else 0)
        while loose.unmet(a):
            a *= float(self.contraction)
        longest = a
        while a > loose.eps**2 and loose.unmet(a, -ALLOWANCE):  # rounding may reject this one
            a *= float(self.contraction)
        spread = loose.eps**0.5
        return replace(loose, shortest=a * (1 - spread), longest=longest * (1 + spread))


@dataclass(frozen=True, kw_only=True)
class Wolfe(Search):
    name = "wolfe"
    summary = "a step length that meets the Wolfe conditions"
    strong: ClassVar[bool] = False

    c2: Proper = Fraction(9, 10)
    max_step: Length | None = None

    def __post_init__(self) -> None:
        if not self.c1 < self.c2:
            raise InputError(f"c1 must be below c2, but they are {self.c1} and {self.c2}")

    def conditions(self, case: Case) -> Conditions:
        longest = float(self.max_step or math.inf) * (1 + case.precision.eps)
        return replace(super().conditions(case), c2=self.c2, strong=self.strong, longest=longest)

    def check(self, case: Case) -> Conditions | None:
        """Under a largest step, only lines whose acceptable steps all lie below it are used."""
        check = super().check(case)
        if check is None or self.max_step is None:
            return check
        free = replace(check, longest=math.inf).expected
        return check if free.size and free.max() <= self.max_step else None


@dataclass(frozen=True, kw_only=True)
class StrongWolfe(Wolfe):
    name = "strong-wolfe"
    summary = "a step length that meets the strong Wolfe conditions"
    strong = True
