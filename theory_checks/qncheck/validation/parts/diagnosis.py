"""Why a candidate failed. A diagnosis is given only where further calls bear it out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qncheck.validation.parts.cases import FLOAT32, FLOAT64, Case
from qncheck.validation.parts.checks import (
    ALLOWANCE,
    Computed,
    Departure,
    Formula,
    largest,
)
from qncheck.validation.parts.part import Ask, Part, Trial
from qnref.arithmetic import Matrix

_GROSS = 0.01


def _passes(part: Part, case: Case, answer: Matrix | None) -> bool:
    check = part.check(case)
    return check is None or (answer is not None and not isinstance(check.judge(answer), Departure))


def look_alike(part: Part, answered: Sequence[tuple[Case, Matrix | None]]) -> str | None:
    """Name the other formula that gives all these answers to plain cases, if some are wrong."""

    def gives(formula: Formula, case: Case, answer: Matrix | None) -> bool:
        other = Computed(formula, case, "", max(map(largest, case.arrays)))
        if answer is None or answer.shape != other.value.shape:
            return False
        return largest(answer - other.value) <= other.tolerance

    if all(_passes(part, case, answer) for case, answer in answered):
        return None
    for diagnosis, formula in part.look_alikes().items():
        if all(gives(formula, case, answer) for case, answer in answered):
            return diagnosis
    return None


def _right_in_float32(part: Part, answered: Sequence[tuple[Case, Matrix | None]]) -> bool:
    return all(_passes(part, replace(case, precision=FLOAT32), A) for case, A in answered)


def _diagnoses(part: Part, failed: Trial, ask: Ask) -> Iterator[str]:
    precision = failed.case.precision
    plain = [(case, ask(case)) for case in part.plain_cases(precision).values()]
    if other := look_alike(part, plain):
        yield other
    right = all(_passes(part, case, answer) for case, answer in plain)
    single = not right and precision is FLOAT64 and _right_in_float32(part, plain)
    if single and all(A is not None and (FLOAT32.rounded(A) == A).all() for _, A in plain):
        yield "the result is in single precision; if that is meant, declare the precision float32"
    yield from part.diagnoses(failed, ask)
    finding, check = failed.finding, part.check(failed.case)
    if check is None or not isinstance(finding, Departure) or finding.error is None:
        return
    if right:
        reachable = ALLOWANCE * precision.eps * part.amplification(failed.case)
        if finding.error <= min(reachable, _GROSS) * largest(check.expected):
            yield (
                "right formula, unstable: it passes well-conditioned cases, and here loses more "
                "digits than the sensitivity of the result explains"
            )
    elif single:
        yield "accurate to single precision only: look for a float32 value or a small constant"


def diagnose(part: Part, failed: Trial, ask: Ask) -> str | None:
    """Return the first explanation that fits."""
    return next(_diagnoses(part, failed, ask), None)
