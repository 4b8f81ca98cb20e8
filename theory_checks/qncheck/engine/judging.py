"""From a claim to its verdict."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from qncheck.engine.claims import Claim
from qncheck.engine.drawing import Enough, explore
from qncheck.engine.outcomes import FLOOR, ControlOutcome, Outcome, Settings, Verdict
from qncheck.engine.trials import Trial, attempt, describe
from qnref.arithmetic import number, rounded_string, working

_ATTEMPTS_PER_CASE = 20
_CURVES_KEPT = 8
_SHRINK_STEPS = {False: 600, True: 60}
_CONTROL_ATTEMPTS = {False: 2000, True: 200}


class _Search:
    """The cases tried for one claim: fixed ones, then random ones, then smaller bad ones."""

    def __init__(self, claim: Claim, settings: Settings) -> None:
        self.claim, self.settings = claim, settings
        self.target = settings.target(claim.asymptotic)
        self.least_per_label = max(3, self.target // 10)
        self.seen: dict[str, Trial] = {}
        self.trials: list[Trial] = []
        self.counts: Counter[str] = Counter()
        self.random_passes, self.random_undecided, self.shrinks = 0, 0, 0
        self.smallest: tuple[str, Trial] | None = None

    def is_bad(self, case: object, *, random: bool = True) -> bool:
        key = repr(case)
        if key not in self.seen:
            if self.satisfied() or self.shrinks >= _SHRINK_STEPS[self.claim.asymptotic]:
                raise Enough
            self.seen[key] = attempt(self.claim, case, self.settings)
            self._note(case, self.seen[key], random)
        return self.seen[key].bad

    def _note(self, case: object, trial: Trial, random: bool) -> None:
        if self.smallest is None:
            self.trials.append(trial)
            self.counts.update(trial.labels)
            self.random_passes += random and trial.result == "passed"
            self.random_undecided += random and trial.result == "undecided"
        else:
            self.shrinks += 1
        if trial.bad:
            text = describe(case)
            if self.smallest is None or len(text) <= len(self.smallest[0]):
                self.smallest = text, trial

    def missing(self) -> list[str]:
        return [label for label in self.claim.needs if self.counts[label] < self.least_per_label]

    def satisfied(self) -> bool:
        return self.smallest is None and self.random_passes >= self.target and not self.missing()

    def shortfall(self) -> str | None:
        """Say why the cases are too few for a verdict, if they are."""
        undecided = [trial for trial in self.trials if trial.result == "undecided"]
        passes = sum(trial.result == "passed" for trial in self.trials)
        if len(undecided) > passes or self.random_undecided > self.random_passes:
            return f"{len(undecided)} cases could not be settled: {undecided[0].reason}"
        if self.random_passes < (least := max(FLOOR, self.target // 2)):
            return f"{self.random_passes} random cases met the hypotheses, and {least} are needed"
        for label in self.missing():
            return f"{self.counts[label]} cases reached {label!r}; {self.least_per_label} must"
        return None


def judge(claim: Claim, settings: Settings | None = None) -> Outcome:
    """Run a claim. The outcome depends on the claim and the settings alone."""
    settings = settings or Settings()
    if claim.cases is None:
        return _rerun_counterexamples(claim, settings)
    search = _Search(claim, settings)
    if not any(search.is_bad(case, random=False) for case in claim.fixed):
        limit = _ATTEMPTS_PER_CASE * max(search.target, FLOOR)
        explore(claim.cases, search.is_bad, f"{settings.seed} {claim.id}", limit)
    if search.smallest is not None:
        case, trial = search.smallest
        return _outcome(claim, Verdict.FAILED, search.trials, trial.reason, case)
    reason = search.shortfall()
    return _outcome(claim, Verdict.INCONCLUSIVE if reason else Verdict.HOLDS, search.trials, reason)


_NO_LONGER = {
    "passed": "the stored counterexample satisfies the statement",
    "inapplicable": "the stored counterexample does not meet the hypotheses",
}


def _rerun_counterexamples(claim: Claim, settings: Settings) -> Outcome:
    trials = [attempt(claim, case, settings) for case in claim.fixed]
    for case, trial in zip(claim.fixed, trials, strict=True):
        if trial.result != "violated":
            verdict = Verdict.INCONCLUSIVE if trial.result == "undecided" else Verdict.FAILED
            reason = _NO_LONGER.get(trial.result, trial.reason)
            return _outcome(claim, verdict, trials, reason, describe(case))
    return _outcome(claim, Verdict.REFUTED, trials, trials[0].reason, describe(claim.fixed[0]))


def _outcome(
    claim: Claim, verdict: Verdict, trials: list[Trial], reason: str | None, case: str | None = None
) -> Outcome:
    results = Counter(trial.result for trial in trials)
    return Outcome(
        id=claim.id,
        verdict=verdict,
        cases=len(trials),
        applicable=results["passed"] + results["violated"],
        undecided=results["undecided"],
        margin=_extreme((trial.margin for trial in trials), largest=False),
        error=_extreme((trial.error for trial in trials), largest=True),
        counts=dict(sorted(Counter(label for trial in trials for label in trial.labels).items())),
        reason=reason,
        counterexample=case,
        curves=tuple(curve for trial in trials for curve in trial.curves)[:_CURVES_KEPT],
    )


def _extreme(values: Iterable[Fraction | None], *, largest: bool) -> str | None:
    known = [value for value in values if value is not None]
    with working(20, "mpmath"):
        return rounded_string(number(max(known) if largest else min(known)), 2) if known else None


def judge_control(claim: Claim, settings: Settings | None = None) -> ControlOutcome:
    """Run a claim under its control. Only a violated comparison is a catch, and a crash is not.

    A refuted claim's check is shown to fail by its counterexample.
    """
    settings, control = settings or Settings(), claim.control
    if control is None or claim.cases is None:
        outcome = _rerun_counterexamples(claim, settings)
        return ControlOutcome(
            id=claim.id,
            caught=outcome.verdict is Verdict.REFUTED,
            control="the stored counterexample",
            cases=outcome.cases,
            reason=outcome.reason,
        )
    trials: list[Trial] = []

    def visit(case: object) -> bool:
        trials.append(attempt(claim, case, settings, control.fault))
        if trials[-1].result == "violated":
            raise Enough
        return False

    cases = claim.cases if control.cases is None else control.cases
    explore(cases, visit, f"{settings.seed} {claim.id}", _CONTROL_ATTEMPTS[claim.asymptotic])
    return ControlOutcome(
        id=claim.id,
        caught=bool(trials) and trials[-1].result == "violated",
        control=control.description,
        cases=len(trials),
        reason=next((trial.reason for trial in reversed(trials) if trial.bad), None),
    )
