"""One validation of one candidate: the order of the cases, and the verdict."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from qncheck.engine.drawing import Enough, explore
from qncheck.validation.parts.candidates import Candidate, Reply
from qncheck.validation.parts.cases import FLOAT32, FLOAT64, Case, Precision
from qncheck.validation.parts.checks import Agreement, Departure, Finding
from qncheck.validation.parts.diagnosis import diagnose
from qncheck.validation.parts.part import Part, Trial
from qncheck.validation.parts.report import PartFailure, PartReport
from qncheck.validation.verdicts import Verdict
from qnref.arithmetic import Matrix

_LEAST_CASES = 10
_MOST_SHRINKS = 150
_DECLINED = Agreement("declined", idle=True)


def _listed(case: Case) -> str:
    return ", ".join(f"{name} = {value.tolist()}" for name, value in case.inputs.items())


@dataclass
class Session:
    part: Part
    candidate: Candidate
    precision: Precision = FLOAT64
    safeguarded: bool = True
    branches: Counter[str] = field(default_factory=Counter)
    computed: int = 0
    warnings: list[str] = field(default_factory=list)
    failed: Trial | None = None

    def _reply(self, case: Case) -> Reply:
        return self.candidate.call(self.part.arguments(case), in_place=self.part.in_place)

    def _ask(self, case: Case) -> Matrix | None:
        return self._reply(case).numbers

    def _trial(self, case: Case, *, plain: bool = False) -> Trial:
        with np.errstate(all="ignore"):
            check = self.part.check(case)
            if check is None or (not self.safeguarded and self.part.needs_safeguard(case)):
                return Trial(case, None, None)
        reply = self._reply(case)
        finding: Finding
        if reply.numbers is not None:
            finding = check.judge(reply.numbers)
        elif reply.trouble is None and self.part.may_decline and not plain:
            finding = _DECLINED
        else:
            trouble = reply.trouble or "the candidate returned None"
            finding = Departure(trouble) if check.sharp else None
        return Trial(case, reply.numbers, finding)

    def settle_precision(self) -> None:
        """Judge in float32 a candidate that answers float64 input in float32."""
        if self._reply(next(iter(self.part.plain_cases(FLOAT64).values()))).single:
            self.precision = FLOAT32

    def settle_safeguard(self) -> None:
        """Decide whether the candidate answers for cases outside the formula's domain."""
        if (known := self.part.safeguarded()) is not None:
            self.safeguarded = known
            return
        trials = [
            trial
            for trial in map(self._trial, self._needing_safeguard())
            if trial.finding is not None
        ]
        self.safeguarded = self.part.shows_safeguard(trials)
        if not self.safeguarded and trials:
            example = next(t.case for t in trials if isinstance(t.finding, Departure))
            self.warnings.append(
                f"{self.part.unguarded}, as at {_listed(example)}. Such cases were left out, so "
                "the caller must avoid them. Declare safeguard=required to make this a failure, "
                "or safeguard=none to accept it"
            )

    def _needing_safeguard(self) -> Iterable[Case]:
        with np.errstate(all="ignore"):
            return list(
                filter(self.part.needs_safeguard, self.part.hard_cases(self.precision).values())
            )

    def fails(self, case: Case, *, plain: bool = False) -> bool:
        """Judge a case, and keep count."""
        trial = self._trial(case, plain=plain)
        if isinstance(trial.finding, Departure):
            self.failed = trial
            return True
        if trial.finding is not None and self.failed is None:
            self.branches[trial.finding.branch] += 1
            self.computed += not trial.finding.idle
            if trial.finding is _DECLINED and self.branches[_DECLINED.branch] == 1:
                self.warnings.append(
                    f"the candidate gives up on some cases, first on {case.probes}"
                )
        return False

    def run(self, examples: int, seed: int) -> None:
        """Try the plain cases, then random ones, which shrink on failure, then the hard ones."""
        if any(self.fails(c, plain=True) for c in self.part.plain_cases(self.precision).values()):
            return
        shrinks = 0

        def is_bad(case: Case) -> bool:
            nonlocal shrinks
            shrinks += self.failed is not None
            if shrinks > _MOST_SHRINKS:
                raise Enough
            return self.fails(case)

        explore(
            self.part.random_cases(self.precision), is_bad, f"{self.part.name}/{seed}", examples
        )
        if self.failed is None:
            any(map(self.fails, self.part.hard_cases(self.precision).values()))

    def report(self, least: int = _LEAST_CASES) -> PartReport:
        failure = None if self.failed is None else self._failure(self.failed)
        warnings = list(self.warnings)
        verdict = Verdict.FAIL if failure else Verdict.PASS
        if not failure and self.computed < max(least, self.branches[_DECLINED.branch]):
            verdict = Verdict.INCONCLUSIVE
            warnings.append(f"only {self.computed} cases gave a computed result to compare")
        return PartReport(
            part=self.part.name,
            verdict=verdict,
            precision=self.precision.name,
            cases=self.branches.total() + bool(failure),
            branches=dict(self.branches.most_common()),
            warnings=() if failure else tuple(warnings),
            failure=failure,
        )

    def _failure(self, trial: Trial) -> PartFailure:
        case, finding, check = trial.case, trial.finding, self.part.check(trial.case)
        assert check is not None
        assert isinstance(finding, Departure)
        with np.errstate(all="ignore"):
            if trial.answer is not None and finding.error is not None:
                broken = self.part.broken_property(case, trial.answer)
                finding = replace(finding, broken=broken or finding.broken)
            diagnosis = diagnose(self.part, trial, self._ask)
        return PartFailure(
            broken=finding.broken,
            diagnosis=diagnosis,
            probes=case.probes,
            inputs=case.inputs,
            expected=check.expected if finding.nearest is None else finding.nearest,
            got=trial.answer,
            error=finding.error,
            tolerance=finding.tolerance,
            snippet=self._snippet(case.inputs),
        )

    def _snippet(self, inputs: Mapping[str, Matrix]) -> str:
        target = "candidate" if self.candidate.target is None else repr(self.candidate.target)
        settings = {"precision": self.precision.name} | self.part.options(declared=True)
        keywords = "".join(f", {name}={value!r}" for name, value in settings.items())
        values = {name: value.tolist() for name, value in inputs.items()}
        return (
            "from qncheck.validation import assert_part\n"
            f"inputs = {values!r}\n"
            f"assert_part({self.part.name!r}, {target}, inputs=inputs{keywords})"
        )
