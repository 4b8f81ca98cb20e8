"""Faulty variants of the method, for the controls."""

from dataclasses import dataclass, replace

from qnref.arithmetic import Real, Vector, dot, number
from qnref.methods.gilbert import Gilbert, GilbertState
from qnref.parts.longitudinal import LongitudinalSearch, Node
from qnref.problems import Point


class _Armijo(LongitudinalSearch):
    def flattens(self, node: Node) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class StraightLine(Gilbert):
    """Searches the line y + tau t for (2.9), and then updates H."""

    searcher = _Armijo

    def accepts(self, gamma: Vector, delta: Vector) -> bool:
        return bool(dot(gamma, delta) != 0)


class _Unturning(LongitudinalSearch):
    def tangent(self, node: Node) -> Vector:
        return super().tangent(self.y)


@dataclass(frozen=True, kw_only=True)
class NeverTurns(Gilbert):
    """Places nodes, but keeps the first direction."""

    searcher = _Unturning


class _Forgetful(LongitudinalSearch):
    def decreases(self, trial: Point, tau: Real) -> bool:
        return super().decreases(trial, min(tau, number(1)))


@dataclass(frozen=True, kw_only=True)
class ForgetsLength(Gilbert):
    """Asks in (2.9) for no more decrease than a unit step owes."""

    searcher = _Forgetful


@dataclass(frozen=True, kw_only=True)
class SkipsLongSteps(Gilbert):
    """Keeps H after a step that is long, as a cautious update might."""

    def accepts(self, gamma: Vector, delta: Vector) -> bool:
        return super().accepts(gamma, delta) and bool(dot(delta, delta) < 1)


@dataclass(frozen=True, kw_only=True)
class AlwaysRestores(Gilbert):
    """Takes rho = 1 without Armijo's test."""

    def transversal_search(self, state: GilbertState, r: Vector) -> tuple[Point, Real]:
        return state.point.at(state.point.x + r), number(1)


@dataclass(frozen=True, kw_only=True)
class PenaltyNeverRises(Gilbert):
    def adapted(self, state: GilbertState, epsilon: Real, *, unit: bool) -> GilbertState:
        new = super().adapted(state, epsilon, unit=unit)
        return replace(new, penalty=min(new.penalty, state.penalty))


@dataclass(frozen=True, kw_only=True)
class FloorNeverFalls(Gilbert):
    """Leaves out statement 8."""

    def adapted(self, state: GilbertState, epsilon: Real, *, unit: bool) -> GilbertState:
        return super().adapted(state, epsilon, unit=True)
