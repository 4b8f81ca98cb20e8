"""The updates that keep a matrix positive definite, by skipping or by damping."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar, Literal

import numpy as np

from qncheck.validation.parts import mistakes
from qncheck.validation.parts.cases import Case, Precision
from qncheck.validation.parts.checks import (
    Agreement,
    Check,
    Computed,
    Formula,
    Near,
    largest,
)
from qncheck.validation.parts.part import Ask, Trial
from qncheck.validation.parts.safeguards import Skipping, length
from qncheck.validation.parts.updates import Update, blur
from qnref.arithmetic import Matrix, Vector, eye
from qnref.errors import InputError
from qnref.methods.options import Proper
from qnref.parts import secant


@dataclass(frozen=True, kw_only=True)
class Damping(Update):
    """An update of a positive definite matrix, which Powell's damping can keep so."""

    structure = "definite"
    remedy: ClassVar[str] = "there is no damping"

    damping: Proper = Fraction(1, 5)

    def damped(self, floor: Fraction) -> list[Formula]:
        """Return the damped update. The inverse form may move y towards Bs, or s towards Hy."""

        def direct(B: Matrix, s: Vector, y: Vector) -> Matrix:
            return self.formula(B, s, secant.damped(B, s, y, floor))

        def dual(H: Matrix, s: Vector, y: Vector) -> Matrix:
            return self.formula(H, secant.damped(H, y, s, floor), y)

        return [self._through_inverse(floor), dual] if self.inverse else [direct]

    def _through_inverse(self, floor: Fraction) -> Formula:
        return lambda M, s, y: self.formula(M, s, mistakes.damped_by_inverse(M, s, y, floor))

    def diagnoses(self, failed: Trial, ask: Ask) -> Iterator[str]:
        yield from super().diagnoses(failed, ask)
        case = self.hard_cases(failed.case.precision)["negative-curvature"]
        check, answer = self.check(case), ask(case)
        if check is None or answer is None or isinstance(check.judge(answer), Agreement):
            return

        def gives(formula: Formula) -> bool:
            return isinstance(Near([self.target(formula, case, "")]).judge(answer), Agreement)

        def by_matrix(H: Matrix, s: Vector, y: Vector) -> Matrix:
            return self.formula(H, s, secant.damped(H, s, y, self.damping))

        if gives(self.formula):
            if not self.keeps_secant(failed.case):
                yield f"the update is applied although s'y <= 0; {self.remedy}"
            return
        if gives(by_matrix if self.inverse else self._through_inverse(self.damping)):
            yield "Powell's damping blends y with Hs, not Bs"
        for floor in (Fraction(k, 100) for k in range(1, 100)):
            if any(map(gives, self.damped(floor))):
                yield f"the damping constant is {float(floor)}; if that is meant, declare it"


@dataclass(frozen=True, kw_only=True)
class DampedBfgs(Damping):
    name = "damped-bfgs"
    summary = "BFGS with Powell's damping"

    def formula(self, M: Matrix, s: Vector, y: Vector) -> Matrix:
        return secant.bfgs(M, s, y)

    def keeps_secant(self, case: Case) -> bool:
        B, s, y = self.triple(case)
        return bool(s @ y >= float(self.damping) * (s @ B @ s))

    def answers(self, case: Case) -> Check | None:
        branch = "updated" if self.keeps_secant(case) else "damped"
        return Near([self.target(self.damped(self.damping)[0], case, branch)])


@dataclass(frozen=True, kw_only=True)
class Definite(Damping, Skipping):
    """BFGS or DFP, which keep the matrix positive definite only if s'y > 0."""

    remedy = (
        "skip or damp it (a test of |s'y| is not enough), or, if the caller ensures s'y > 0, "
        "declare that with --set safeguard=none"
    )

    safeguard: Literal["required", "none", "skip", "damp"] = "required"
    skip_measure: Literal["norms", "curvature", "step", "absolute"] = "norms"

    def __post_init__(self) -> None:
        if self.skip_threshold is None and self.skip_measure != "norms":
            raise InputError("skip_measure needs a skip_threshold to go with it")
        if self.skip_threshold is not None and self.safeguard in ("none", "damp"):
            raise InputError(f"skip_threshold contradicts safeguard={self.safeguard}")

    def denominator(self, case: Case) -> tuple[float, float]:
        _, s, y = case.arrays
        return float(s @ y), blur(case, s, y)

    def measures(self, case: Case) -> dict[str, float]:
        (M, w, _), (_, s, y) = self.triple(case), case.arrays
        return {
            "norms": length(s) * length(y),
            "curvature": float(w @ M @ w),
            "step": float(s @ s),
            "change": float(y @ y),
            "s'Bs": float(s @ (np.linalg.lstsq(M, s)[0] if self.inverse else M @ s)),
        }

    def declared_measure(self, case: Case) -> float:
        return 1 if self.skip_measure == "absolute" else self.measures(case)[self.skip_measure]

    def safeguarded(self) -> bool:
        return self.safeguard != "none"

    def hard_cases(self, precision: Precision) -> dict[str, Case]:
        found = super().hard_cases(precision)
        if self.skip_threshold:
            level = self.case(np.eye(2), [1, 0], [0, 1], precision, "")
            limit = float(self.skip_threshold) * self.declared_measure(level)
            for name, share in (("below", 0.8), ("above", 1.25)):
                z, probes = [limit * share, 1], f"s'y just {name} the declared threshold"
                found[f"{name}-threshold"] = self.case(np.eye(2), [1, 0], z, precision, probes)
        return found

    def answers(self, case: Case) -> Check | None:
        (value, error), measures = self.denominator(case), self.measures(case)
        damped = [self.target(formula, case, "damped") for formula in self.damped(self.damping)]
        if self.inverse:  # the first of them needs Bs
            damped[0] = replace(damped[0], condition=float(np.linalg.cond(case.arrays[0])))
        updated = self.target(self.formula, case, "updated")
        may_damp = value - error < float(self.damping) * max(
            measures["curvature"], measures["s'Bs"]
        )
        if self.safeguard == "damp":
            return Near(damped if may_damp else [updated])
        usual = super().answers(case)
        if (
            not isinstance(usual, Near)
            or self.safeguard == "skip"
            or self.skip_threshold is not None
        ):
            return usual
        if self.safeguard == "none":
            return Near([updated]) if value > 0 else None
        reset = Computed(lambda M, s, y: eye(len(s)), case, "reset", idle=True)
        resets = [reset] if usual.targets[-1].idle else []
        return Near([*usual.targets, *resets, *(damped if may_damp else [])])

    def broken_property(self, case: Case, answer: Matrix) -> str | None:
        found = super().broken_property(case, answer)
        if self.needs_safeguard(case) and largest(answer - case.arrays[0]):
            return f"s'y <= 0, and {found or 'the result is not that of the safeguard'}"
        return found


@dataclass(frozen=True, kw_only=True)
class Bfgs(Definite):
    name = "bfgs"
    summary = "the BFGS update of a Hessian approximation"

    def formula(self, M: Matrix, s: Vector, y: Vector) -> Matrix:
        return secant.bfgs(M, s, y)


@dataclass(frozen=True, kw_only=True)
class Dfp(Definite):
    name = "dfp"
    summary = "the DFP update of a Hessian approximation"

    def formula(self, M: Matrix, s: Vector, y: Vector) -> Matrix:
        return secant.dfp(M, s, y)


@dataclass(frozen=True, kw_only=True)
class InverseBfgs(Definite):
    name = "inverse-bfgs"
    summary = "the BFGS update of an inverse Hessian approximation"
    shapes: ClassVar[dict[str, str]] = {"H": "nn", "s": "n", "y": "n"}
    inverse = True

    def formula(self, M: Matrix, s: Vector, y: Vector) -> Matrix:
        return secant.inverse_bfgs(M, s, y)


@dataclass(frozen=True, kw_only=True)
class InverseDfp(InverseBfgs):
    name = "inverse-dfp"
    summary = "the DFP update of an inverse Hessian approximation"

    def formula(self, M: Matrix, s: Vector, y: Vector) -> Matrix:
        return secant.inverse_dfp(M, s, y)
