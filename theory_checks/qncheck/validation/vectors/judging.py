"""The verdict on a program's answers to the vectors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from qncheck.validation.parts.cases import Precision
from qncheck.validation.parts.checks import Departure
from qncheck.validation.parts.diagnosis import look_alike
from qncheck.validation.parts.registry import PARTS, configured_part
from qncheck.validation.parts.validating import given_case
from qncheck.validation.vectors.model import Vector
from qncheck.validation.verdicts import Verdict, worst
from qnref.arithmetic import Matrix
from qnref.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True)
class WrongAnswer:
    id: str
    probes: str
    broken: str
    inputs: Mapping[str, Matrix]
    expected: Matrix
    got: Matrix
    error: float | None
    tolerance: float | None


@dataclass(frozen=True, kw_only=True)
class SubjectReport:
    """One part or method. `missing` vectors make it inconclusive; `omitted` ones were optional."""

    subject: str
    verdict: Verdict
    passed: int
    failures: tuple[WrongAnswer, ...]
    missing: tuple[str, ...]
    omitted: tuple[str, ...]
    diagnosis: str | None


def _shaped(answer: Matrix, shape: tuple[int, ...]) -> Matrix:
    """A matrix may come as one list, row after row, and a single number with or without lists."""
    loose = answer.ndim <= 1 or answer.size <= 1 or (len(shape) == 1 and 1 in answer.shape)
    return answer.reshape(shape) if loose and answer.size == prod(shape) else answer


def _diagnosis(answered: Sequence[tuple[Vector, Matrix]], precision: Precision) -> str | None:
    first = answered[0][0]
    if first.subject not in PARTS:
        return None
    try:
        part = configured_part(
            first.subject, {k: v for k, v in first.options.items() if v is not None}
        )
        plain = {f"{part.name}/{name}" for name in part.plain_cases(precision)}
        trials = [(given_case(part, v.inputs, precision), a) for v, a in answered if v.id in plain]
    except InputError:  # the file is from a version in which the part was different
        return None
    with np.errstate(all="ignore"):
        return look_alike(part, trials) if len(trials) == len(plain) else None


def _judged(
    vectors: Sequence[Vector], answers: Mapping[str, Matrix], precision: Precision
) -> SubjectReport:
    passed, failures, answered = 0, list[WrongAnswer](), list[tuple[Vector, Matrix]]()
    for vector in (v for v in vectors if v.id in answers):
        check = vector.check(precision)
        answer = _shaped(answers[vector.id], check.shape)
        answered.append((vector, answer))
        if not isinstance(finding := check.judge(answer), Departure):
            passed += finding is not None
            continue
        wrong = WrongAnswer(
            id=vector.id,
            probes=vector.probes,
            broken=finding.broken,
            inputs=vector.inputs,
            expected=check.expected if finding.nearest is None else finding.nearest,
            got=answer,
            error=finding.error,
            tolerance=finding.tolerance,
        )
        failures.append(wrong)
    missing = tuple(v.id for v in vectors if v.id not in answers and not v.optional)
    complete = Verdict.PASS if passed == len(answered) and not missing else Verdict.INCONCLUSIVE
    return SubjectReport(
        subject=vectors[0].subject,
        verdict=Verdict.FAIL if failures else complete,
        passed=passed,
        failures=tuple(failures),
        missing=missing,
        omitted=tuple(v.id for v in vectors if v.id not in answers and v.optional),
        diagnosis=_diagnosis(answered, precision) if failures else None,
    )


def judge_answers(
    vectors: Mapping[str, Vector], answers: Mapping[str, Matrix], precision: Precision
) -> tuple[Verdict, list[SubjectReport]]:
    """Judge each part or method that has at least one answer."""
    for name in answers:
        if name not in vectors:
            raise unknown("vector", name, vectors)
    reports = [
        _judged([v for v in vectors.values() if v.subject == subject], answers, precision)
        for subject in dict.fromkeys(vectors[name].subject for name in answers)
    ]
    return worst(report.verdict for report in reports), reports
