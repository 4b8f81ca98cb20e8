"""The engine, on claims whose truth is plain."""

import math
from fractions import Fraction

import pytest
from hypothesis import strategies as st

from qncheck.engine import (
    Control,
    Erratum,
    Settings,
    Undecided,
    at_most,
    below,
    claim,
    equal,
    judge,
    judge_control,
    ladder,
    refuted,
    require,
    stays_bounded,
    tends_to_zero,
    true,
)
from qncheck.engine.discovery import ordered, select
from qnref import InputError
from qnref.arithmetic import array, number, sqrt, working

NUMBERS = st.integers(0, 10**6)
ERRATUM = Erratum(kind="false", fault="It is false.", correction="Drop it.", corrected="toy/right")


def toy(check, id="toy/claim", cases=NUMBERS, **more):
    more.setdefault("control", Control("off by one", shift=1))
    return claim(id, cites="none", statement="a toy", cases=cases, **more)(check)


def square(n, shift=0):
    yield equal("square", sqrt(number(n)) ** 2, n + shift)
    yield at_most("half", n, 2 * n + 2)


def test_a_true_claim_holds_and_reports_its_evidence():
    outcome = judge(toy(square), Settings(examples=30))
    assert (outcome.verdict, outcome.cases, outcome.applicable) == ("holds", 30, 30)
    assert outcome.margin == "0.5"
    assert 0 < float(outcome.error) < 1e-49
    assert outcome.counts == {"half": 30, "square": 30}


def test_a_false_claim_fails_on_its_smallest_case():
    outcome = judge(toy(lambda n: [below("small", n, 1234)]))
    assert (outcome.verdict, outcome.counterexample) == ("failed", "1234")
    assert "small: measured 1234" in outcome.reason


def test_fixed_cases_are_run_but_do_not_stand_in_for_random_ones():
    assert judge(toy(lambda n: [true("sign", n >= 0)], fixed=[-1])).counterexample == "-1"
    only_fixed = toy(lambda n: [true("sign", True)] * (n < 0), fixed=range(-200, 0))
    assert judge(only_fixed, Settings(examples=10)).verdict == "inconclusive"


def rare(n):
    require(n % 1000 == 1)
    yield true("anything", True)


def unsettled(n):
    if n % 4:
        raise Undecided("too short")
    yield true("anything", True)


@pytest.mark.parametrize(
    ("vacuous", "reason"),
    [
        (toy(rare), "met the hypotheses"),
        (toy(lambda n: []), "0 random cases"),
        (toy(square, cases=st.integers(0, 2)), "3 random cases"),
        (toy(square, cases=st.nothing()), "0 random cases"),
        (toy(square, needs=["never"]), "reached 'never'"),
        (toy(unsettled), "too short"),
    ],
)
def test_a_pass_that_tested_too_little_is_inconclusive(vacuous, reason):
    outcome = judge(vacuous, Settings(examples=20))
    assert outcome.verdict == "inconclusive"
    assert reason in outcome.reason


@pytest.mark.parametrize(
    "check",
    [
        lambda n: [at_most("nan", math.nan, 1)],
        lambda n: [at_most("infinite", math.inf, 1)],
        lambda n: [equal("nan", array([1, math.nan]), array([1, 2]))],
        lambda n: [equal("shape", array([1, 1]), array([[1, 1]]))],
        lambda n: [below("strict", 1, 1)],
        lambda n: [equal("tiny", number("1e-90"), number("2e-90"))],
        lambda n: [equal("36 digits", 1 + number("1e-36"), 1)],
        lambda n: [1 / 0],
        lambda n: [True],
    ],
)
def test_what_is_not_a_pass_fails(check):
    assert judge(toy(check)).verdict == "failed"


def test_rounding_does_not_refute():
    def cancelling(n):
        small = number(Fraction(n + 1, 3 * 10**40))
        yield equal("sum", (1 + small) - 1, small)

    assert judge(toy(cancelling), Settings(examples=10)).verdict == "holds"


def test_cases_depend_on_the_seed_alone():
    def drawn(seed):
        seen = []
        judge(toy(lambda n: seen.append(n) or square(n)), Settings(seed=seed, examples=10))
        return seen

    assert drawn(1) == drawn(1) != drawn(2)


def test_all_kinds_of_strategy_can_be_drawn_from():
    cases = st.tuples(
        st.floats(1, 2), st.integers(), st.text(), st.lists(st.booleans()), st.fractions(0, 1)
    )
    inside = toy(lambda case: [true("range", 1 <= case[0] <= 2 and 0 <= case[4] <= 1)], cases=cases)
    assert judge(inside, Settings(examples=30)).verdict == "holds"


def odd_is_prime(n):
    require(n % 2)
    yield true("prime", all(n % k for k in range(2, n)))


@pytest.mark.parametrize(
    ("stored", "verdict"),
    [([9, 15], "refuted"), ([9, 7], "failed"), ([8], "failed"), (["9"], "failed")],
)
def test_every_stored_counterexample_is_rerun(stored, verdict):
    declare = refuted("toy/wrong", cites="", statement="", counterexamples=stored, erratum=ERRATUM)
    assert judge(declare(odd_is_prime)).verdict == verdict
    assert judge_control(declare(odd_is_prime)).caught == (verdict == "refuted")


@pytest.mark.parametrize(
    ("control", "caught"),
    [
        (Control("a fault", shift=1), True),
        (Control("a broken hypothesis", cases=st.integers(-9, -3)), True),
        (Control("no fault", shift=0, cases=st.integers(0, 9)), False),
        (Control("a crash", shift="x", cases=st.integers(0, 9)), False),
    ],
)
def test_only_a_violation_catches_a_control(control, caught):
    assert judge_control(toy(square, control=control)).caught is caught


def test_ladders_tell_orders_apart():
    with working(50):
        t = ladder()
        roots, constants = [sqrt(e) for e in t], [3 + e for e in t]
        assert not stays_bounded("", constants).violated(0)
        assert stays_bounded("", [1 / sqrt(e) for e in roots]).violated(0)
        assert not tends_to_zero("", roots).violated(0)
        assert tends_to_zero("", constants).violated(0)
        assert stays_bounded("", [*constants, math.nan]).violated(0)


def test_patterns_match_whole_parts_of_an_id():
    ids = ["a/lemma-4.10", "a/lemma-4.1/corrected", "a/lemma-4.1", "b/lemma-4.1", "a/eq-2.3"]
    claims = ordered(toy(square, id) for id in ids)

    def chosen(*patterns):
        return [claim.id for claim in select(claims, patterns)]

    assert chosen("a") == ["a/eq-2.3", "a/lemma-4.1", "a/lemma-4.1/corrected", "a/lemma-4.10"]
    assert chosen("a/lemma-4.1") == ["a/lemma-4.1", "a/lemma-4.1/corrected"]
    assert chosen("b/*", "eq-*") == ["a/eq-2.3", "b/lemma-4.1"]
    with pytest.raises(InputError, match="unknown claim 'c'"):
        chosen("a", "c")


def test_bad_declarations_and_settings():
    with pytest.raises(InputError, match="paper/statement"):
        toy(square, "no slash; rm")
    with pytest.raises(InputError, match="needs a Control"):
        toy(square, control=None)
    with pytest.raises(InputError, match="two claims"):
        ordered([toy(square), toy(square)])
    with pytest.raises(InputError, match="digits must be"):
        Settings(digits=5)
