"""Slow convergence is no counterexample to a theorem that promises no speed."""

from dataclasses import replace
from fractions import Fraction

import pytest

from qncheck.claims import find_claims
from qncheck.claims.xie_byrd.cases import Case, Example, Run
from qncheck.claims.xie_byrd.progress import meets_tolerance
from qncheck.engine import Settings
from qncheck.engine.trials import attempt
from qnref.arithmetic import number, working
from qnref.methods.xie_byrd import XieByrd

# B is poor and no update is made. The error falls by under 1% in a step, and the residual zigzags.
ZIGZAG = Case(
    Example(
        "788985/59168*x1^2 + 159247/29584*x1*x2 + 262005/59168*x1*x3 + 487727/2130048*x2^2"
        " - 9419/118336*x2*x3 + 98495/59168*x3^2",
        "(6*x1 + 42*x2 + 7*x3)/43",
        ("-3.75e-9", "7.5e-9", "1e-8"),
    ),
    XieByrd(
        criterion="nocedal-overton",
        merit="fletcher",
        basis="continuous",
        first_matrix=(
            (Fraction(1321, 13456), Fraction(63, 1682)),
            (Fraction(63, 1682), Fraction(6851, 67280)),
        ),
        eta=Fraction(2, 5),
        tau=Fraction(1, 5),
        zeta=Fraction(1, 100),
    ),
)


@pytest.mark.parametrize(
    "name", ["theorem-4.2", "lemma-4.3/corrected", "theorem-4.5", "corollary-4.6"]
)
def test_a_zigzag_that_outlasts_the_limit_refutes_nothing(name):
    (claim,) = find_claims(f"xie-byrd/{name}")
    assert attempt(claim, ZIGZAG, Settings()).result == "undecided"


def test_a_run_that_gains_nothing_does_not_converge():
    with working(50):
        run = Run.of(ZIGZAG.method, XieByrd, ZIGZAG.problem, number(0), 4)
        still = replace(run.result, history=run.result.history[:1] * 4)
        (comparison,) = meets_tolerance(Run(run.method, still, run.points[:1] * 5))
        assert comparison.violated(0)
