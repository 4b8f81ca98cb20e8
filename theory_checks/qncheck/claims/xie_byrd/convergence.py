"""Lemma 4.3, Corollary 4.6 and Theorem 4.12: R-linear convergence."""

from collections.abc import Sequence
from itertools import accumulate

from qncheck.claims.convergence import converges, errors
from qncheck.claims.xie_byrd import faults
from qncheck.claims.xie_byrd.cases import POSITIVE_CURVATURE, SUMMABLE, Case, Example, Kind, Run
from qncheck.claims.xie_byrd.neighbourhood import (
    DEPTH,
    EXTRA_DIGITS,
    POSITIVE_CURVATURE_CASES,
    SUMMABLE_CASES,
    LocalRun,
    Neighbourhood,
    local_cases,
    local_run,
)
from qncheck.claims.xie_byrd.progress import meets_tolerance
from qncheck.engine import (
    Comparisons,
    Control,
    Erratum,
    at_most,
    claim,
    refuted,
    require,
)
from qncheck.rates import Rate
from qnref import Status
from qnref.arithmetic import Real, number
from qnref.methods.xie_byrd import XieByrd

FROM_AFAR = [
    Case(Example("x1^2/2", "x2", ("0", "2")), XieByrd()),
    Case("hs10-eq", XieByrd()),
]
_SUBLINEAR = Control("step k is cut to 1/(k + 1)", kind=faults.ShrinkingSteps)


def r_linear(run: LocalRun, errors: Sequence[Real]) -> Comparisons:
    """Claim the rate. A run that reaches its limit is judged on the errors so far."""
    if run.result.status in (Status.CONVERGED, Status.ITERATION_LIMIT):
        yield converges("R-linear", errors, Rate.R_LINEAR, number(DEPTH) ** 2)
    else:
        yield from meets_tolerance(run)


def errors_from_afar(case: Case) -> list[Real]:
    """Return the errors of a run that enters every neighbourhood of x*, as Theorem 4.2 asks."""
    near = Neighbourhood.of(case)
    run = Run.of(case.method, XieByrd, case.problem, number("1e-12"), 100)
    found = errors(run.result.iterates, near.point.x)
    require(found[-1] < number("1e-9"))
    return found


@refuted(
    "xie-byrd/lemma-4.3",
    cites="Xie and Byrd 1995, Lemma 4.3, with the definition before it",
    statement="Under the hypotheses of Theorem 4.2 there is r < 1 such that, for every k, |x_k - "
    "x*| <= r^j, where j counts the updates so far.",
    counterexamples=FROM_AFAR,
    erratum=Erratum(
        kind="misprint",
        fault="The bound lacks a constant factor, so it fails for any start further than 1 from "
        "x*. The proof has the factor, and drops it in its last line.",
        correction="Read |x_k - x*| <= C r^j. Nothing later depends on C = 1.",
        corrected="xie-byrd/lemma-4.3/corrected",
    ),
)
def lemma_4_3(case: Case) -> Comparisons:
    for error in errors_from_afar(case):
        yield at_most("the error is at most r^j, and so at most 1", error, 1)


@claim(
    "xie-byrd/lemma-4.3/corrected",
    cites="Xie and Byrd 1995, Lemma 4.3",
    statement="Under the hypotheses of Theorem 4.2, |x_k - x*| <= C r^j for some C and r < 1, "
    "where j counts the updates so far.",
    cases=local_cases(),
    fixed=POSITIVE_CURVATURE_CASES + SUMMABLE_CASES,
    control=_SUBLINEAR,
    asymptotic=True,
    extra_digits=EXTRA_DIGITS,
)
def lemma_4_3_corrected(case: Case, kind: Kind = XieByrd) -> Comparisons:
    run, largest = local_run(case, kind), dict[int, Real]()
    counts = accumulate((record.updated for record in run.result.history), initial=0)
    for count, error in zip(counts, run.errors, strict=True):
        largest[count] = max(error, largest.get(count, error))
    yield from r_linear(run, list(largest.values()))


@claim(
    "xie-byrd/corollary-4.6",
    cites="Xie and Byrd 1995, Corollary 4.6",
    statement="With the Nocedal-Overton criterion or (4.19), the iterates converge R-linearly from "
    "near a regular minimiser.",
    cases=local_cases(SUMMABLE),
    fixed=SUMMABLE_CASES,
    control=_SUBLINEAR,
    asymptotic=True,
    extra_digits=EXTRA_DIGITS,
)
def corollary_4_6(case: Case, kind: Kind = XieByrd) -> Comparisons:
    run = local_run(case, kind)
    yield from r_linear(run, run.errors)


@claim(
    "xie-byrd/theorem-4.12",
    cites="Xie and Byrd 1995, Theorem 4.12",
    statement="With the positive curvature criterion, and the l1 merit function or Fletcher's with "
    "a large nu, the iterates converge R-linearly from near a regular minimiser.",
    cases=local_cases(POSITIVE_CURVATURE),
    fixed=POSITIVE_CURVATURE_CASES,
    control=_SUBLINEAR,
    asymptotic=True,
    extra_digits=EXTRA_DIGITS,
)
def theorem_4_12(case: Case, kind: Kind = XieByrd) -> Comparisons:
    run = local_run(case, kind)
    yield from r_linear(run, run.errors)
