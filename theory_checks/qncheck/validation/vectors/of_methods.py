"""The first iterations of a method, as vectors.

The problems are quadratic, so that any language can evaluate them from arrays. Where a second
iteration is asked for, the null space has one dimension, and every orthonormal basis gives the same
iterate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from qncheck.validation.parts.cases import Case, Precision
from qncheck.validation.parts.checks import Computed, largest
from qncheck.validation.vectors.model import Answer, Vector
from qnref import InputError, Problem
from qnref.arithmetic import Matrix, array, fraction, number, zeros
from qnref.methods.driver import run
from qnref.methods.machine import AnyMethod
from qnref.methods.registry import configured
from qnref.problems.maps import Map, NoConstraints

_Block: TypeAlias = list[list[float]]
_Arrays: TypeAlias = dict[str, list[_Block] | list[float]]

_CURVE: _Arrays = {
    "f": [[[0, -2, -1], [-2, 1.25, 0.25], [-1, 0.25, 0.5]]],
    "h": [[[-3, 1, 0.5], [1, 0.25, 0], [0.5, 0, 0.25]]],
}
_STEEP: _Arrays = _CURVE | {"f": [[[0, -2, -1], [-2, 9, 1], [-1, 1, 14]]]}
_BOWL: _Block = [[0, -1, -2, 1], [-1, 1, 0.25, 0], [-2, 0.25, 1.5, -0.25], [1, 0, -0.25, 0.75]]
_SHEET: _Block = [[-2, 1, 1, 0.5], [1, 0.25, 0, 0], [1, 0, 0, 0.125], [0.5, 0, 0.125, 0]]
_FOLD: _Block = [[-1, 1, -1, -1], [1, 0, 0.125, 0], [-1, 0.125, 0, 0], [-1, 0, 0, 0.25]]
_WALL: _Block = [[1, 0, 0, -0.5], [0, 0.25, 0, 0], [0, 0, 0.25, 0], [-0.5, 0, 0, 0]]

# For each problem: what it probes, its arrays, and how many iterations are asked for.
_PROBLEMS: dict[str, tuple[str, _Arrays, int]] = {
    "infeasible": ("a start off a curved constraint", _CURVE | {"x0": [1.25, 0.75]}, 2),
    "feasible": ("a start on a curved constraint", _CURVE | {"x0": [0, 2]}, 2),
    "steep": ("curvature far above that of the first matrix", _STEEP | {"x0": [1.5, -0.5]}, 1),
    "one-of-three": (
        "two degrees of freedom",
        {"f": [_BOWL], "h": [_SHEET], "x0": [0.5, 1, -1]},
        1,
    ),
    "two-of-three": (
        "two constraints",
        {"f": [_BOWL], "h": [_SHEET, _FOLD], "x0": [0.5, 1, -1]},
        2,
    ),
    "inequality": (
        "a violated inequality",
        {"f": [_BOWL], "h": [_SHEET], "g": [_WALL], "x0": [0.5, 0.25, 0.5]},
        1,
    ),
}


@dataclass(frozen=True)
class _Quadratics:
    """Component i is k + b'x + x'Ax/2, where block i is [[k, b'], [b, A]]."""

    blocks: Matrix

    def values(self, x: Matrix) -> Matrix:
        return array(M[0, 0] + M[0, 1:] @ x + x @ M[1:, 1:] @ x / 2 for M in array(self.blocks))

    def jacobian(self, x: Matrix) -> Matrix:
        return np.array([M[0, 1:] + (M[1:, 1:] + M[1:, 1:].T) @ x / 2 for M in array(self.blocks)])

    def hessian(self, x: Matrix, weights: Matrix) -> Matrix:
        total = zeros(len(x), len(x))
        for M, weight in zip(array(self.blocks), weights, strict=True):
            total += (M[1:, 1:] + M[1:, 1:].T) * (weight / 2)
        return total


def problem_of(inputs: Mapping[str, Matrix]) -> Problem:
    """Return the problem that a vector's inputs describe."""

    def block(name: str) -> Map:
        return _Quadratics(inputs[name]) if name in inputs else NoConstraints()

    return Problem(block("f"), tuple(map(fraction, inputs["x0"])), block("h"), block("g"))


def _iterate(method: AnyMethod, count: int, names: tuple[str, ...], *arrays: Matrix) -> Matrix:
    result = run(method, problem_of(dict(zip(names, arrays, strict=True))), number(0), count)
    return result.x if len(result.history) == count else array([np.nan])


def method_vectors(
    name: str, options: Mapping[str, object], precision: Precision
) -> Iterator[Vector]:
    """Yield x1, and x2 where it is asked for, on each problem that the method takes."""
    method, refusals = configured(name, options), list[InputError]()
    for label, (probes, inputs, most) in _PROBLEMS.items():
        case = Case.of(inputs, precision, probes)
        for count in range(1, most + 1):
            formula = partial(_iterate, method, count, tuple(inputs))
            target = Computed(formula, case, "iterate", largest(case.inputs["x0"]))
            try:
                if not (np.isfinite(target.value).all() and target.sharp):
                    continue
            except InputError as refusal:  # the problem is not of the method's kind
                refusals.append(refusal)
                break
            which = "the first step" if count == 1 else "the step after one update"
            yield Vector(
                id=f"{name}/{label}-{count}",
                subject=name,
                probes=f"{which}: {probes}",
                inputs={**case.inputs, "iterations": np.array(float(count))},
                comparison="value",
                answers=(Answer(target.value, target.tolerance),),
                options=options,
            )
    if len(refusals) == len(_PROBLEMS):
        raise refusals[0]
