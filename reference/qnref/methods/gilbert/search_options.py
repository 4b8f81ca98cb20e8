"""The options of the longitudinal search, which the method and the search alone share."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, ClassVar

from qnref.arithmetic import Real, Vector, export, is_finite, number, rounded_string
from qnref.errors import InputError
from qnref.methods.gilbert.penalty import AugmentedLagrangian, Norm
from qnref.methods.options import Between, Positive, Proper
from qnref.parts.basis_rules import BasisChoice, basis_rule
from qnref.parts.longitudinal import LongitudinalSearch, Node, Path
from qnref.problems.callables import received


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The paper gives no values. `interpolate` is J or its factor, and `extrapolate` is E."""

    searcher: ClassVar[type[LongitudinalSearch]] = LongitudinalSearch

    basis: BasisChoice = "continuous"
    norm: Norm = "l2"
    alpha1: Proper = Fraction(1, 10_000)
    alpha2: Proper = Fraction(9, 10)
    interpolate: Proper | Callable[..., object] = Fraction(1, 2)
    extrapolate: Positive | Callable[..., object] | None = None
    max_nodes: Annotated[int, Between(0)] = 1000

    def __post_init__(self) -> None:
        if not self.alpha1 < self.alpha2:
            raise InputError(
                f"alpha1 must be below alpha2, but they are {self.alpha1} and {self.alpha2}"
            )

    def path(self, y: Node, d: Vector, merit: AugmentedLagrangian) -> Path:
        """Search from y along the reduced step d."""
        return self.searcher(
            y=y,
            d=d,
            rule=basis_rule(self.basis),
            merit=merit,
            rounding=merit.rounding(y.point),
            alpha1=number(self.alpha1),
            alpha2=number(self.alpha2),
            J=self.interpolated,
            E=None if self.extrapolate is None else self.extrapolated,
            max_nodes=self.max_nodes,
        ).run()

    def interpolated(self, x: Vector, s: Real) -> Real:
        if not callable(self.interpolate):
            return s * number(self.interpolate)
        cut = _one_number(self.interpolate(export(x.copy()), export(s)), "interpolate")
        if not 0 < cut < s:  # (2.14)
            raise InputError(
                f"interpolate(y, step) must lie strictly between 0 and step, but returned "
                f"{rounded_string(cut)} for the step {rounded_string(s)}"
            )
        return cut

    def extrapolated(self, x: Vector) -> Real:
        if not callable(self.extrapolate):
            return number(self.extrapolate or 1)
        s = _one_number(self.extrapolate(export(x.copy())), "extrapolate")
        if not (s > 0 and is_finite(s)):  # (2.17)
            raise InputError(
                f"extrapolate(y) must be positive and finite, but returned {rounded_string(s)}"
            )
        return s


def _one_number(value: object, label: str) -> Real:
    entries = received(value, label).ravel()
    if len(entries) != 1:
        raise InputError(f"{label} must return one number, but returned {len(entries)}")
    return number(entries[0])
