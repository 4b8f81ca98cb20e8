import runpy
from collections import Counter
from pathlib import Path
from random import Random

import pytest
from mpmath import factorial, log, mpf

from qncheck.rates import Rate, classify, study_errors

TEN = mpf(10)


def test_sequences_of_known_rate_that_were_not_used_for_tuning():
    known = runpy.run_path(Path(__file__).parents[3] / "benchmarks" / "known_rates.py")
    results = Counter()
    for seed in range(2000, 2005):
        for name, _, rate, errors in known["sequences"](Random(seed)):
            found = classify(errors).rate
            assert found in (rate, "undecided"), name
            results[found == rate] += 1
    assert results[False] <= results.total() / 10


@pytest.mark.parametrize(
    ("term", "count", "rate"),
    [
        (lambda k: TEN ** -(2**k), 9, "q-quadratic"),
        (lambda k: TEN ** -(3**k), 6, "q-quadratic"),
        (lambda k: TEN ** -(1.9**k), 10, "q-superlinear"),
        (lambda k: TEN ** -(1.618**k), 12, "q-superlinear"),
        (lambda k: 1 / factorial(k + 1), 30, "q-superlinear"),
        (lambda k: TEN ** -(2 ** (k // 2)) / (1 + k % 2), 18, "two-step-superlinear"),
        (lambda k: TEN ** (-40 * k), 8, "q-linear"),
        (lambda k: mpf("0.999") ** k, 40, "q-linear"),
        (lambda k: mpf(2) ** -k / (k + 1), 40, "q-linear"),
        (lambda k: mpf(2) ** -k * (1 + 9 * (k % 2)), 40, "r-linear"),
        (lambda k: mpf(2) ** -(k - k % 2), 60, "r-linear"),
        (lambda k: 1 / mpf(k + 1), 30, "sublinear"),
        (lambda k: mpf(k + 1) ** -8, 300, "sublinear"),
        (lambda k: 1 / log(k + 2), 200, "sublinear"),
        (lambda k: mpf(2) ** -k, 3, "undecided"),
        (lambda k: mpf(2) ** k, 30, "undecided"),
        (lambda k: mpf(1), 30, "undecided"),
        (lambda k: mpf("0.001") + mpf(2) ** -k, 60, "undecided"),
    ],
)
@pytest.mark.parametrize("scale", ["1", "1e-30", "1e9"])
def test_textbook_sequences_at_any_scale(term, count, rate, scale):
    errors = [term(k) * mpf(scale) for k in range(count)]
    assert classify(errors).rate == rate
    assert study_errors(errors).rate == rate


@pytest.mark.parametrize(
    "floor", [[1.1e-16, 2.2e-16, 0, 1.1e-16], [3e-16] * 9, [4e-16, 1e-16] * 30]
)
def test_a_rounding_floor_is_cut(floor):
    study = study_errors([0.3**k for k in range(29)] + floor)
    assert study.rate == "q-linear"
    assert 24 <= len(study.rows) <= 31


def test_a_last_step_that_float64_cut_short_does_not_hide_a_quadratic_rate():
    assert study_errors([10 ** -(0.35 * 2**k) for k in range(6)] + [2e-16]).rate != "q-superlinear"


def test_undecided_says_what_would_decide():
    assert "longer run" in classify([1, 0.1, 0.01]).evidence


def test_two_step_convergence_does_not_imply_q_linear():
    found = classify([TEN ** -(2 ** (k // 2)) for k in range(18)])
    assert [rate for rate in Rate if found.implies(rate)] == [
        "sublinear",
        "r-linear",
        "two-step-superlinear",
    ]


def test_a_fast_rate_with_no_name_still_implies_a_slow_one():
    levels = [0, 1, 1, 1, 3, 3, 3, 9, 9, 9, 27, 27, 27, 81]  # three-step superlinear
    found = classify([TEN**-level for level in levels])
    assert found.rate == "undecided"
    assert [rate for rate in Rate if found.implies(rate)] == ["sublinear", "r-linear"]
