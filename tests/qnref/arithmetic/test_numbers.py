from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qnref import InputError
from qnref import arithmetic as ar

ENGINES = ["mpmath", "gmpy2"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_decimal_is_exact_to_the_working_precision(engine):
    with ar.working(200, engine):
        tenth = ar.export(ar.number("0.1"))
    assert isinstance(tenth, mpmath.mpf)
    assert abs(ar.fraction(tenth) - Fraction(1, 10)) < Fraction(1, 10**201)


def test_the_callers_precision_is_restored_after_an_exception():
    with mpmath.workdps(23):
        with pytest.raises(KeyError), ar.working(100):
            raise KeyError
        assert mpmath.mp.dps == 23


@pytest.mark.parametrize("digits", [0, -3, 4, 10**6, 1.5, "50", "single", None, True])
def test_bad_digits(digits):
    with pytest.raises(InputError, match="digits must be"):
        ar.checked_digits(digits)


@pytest.mark.parametrize("system", [("double", "auto"), (30, "mpmath"), (30, "gmpy2")])
def test_functions_give_nan_outside_their_domain(system):
    with ar.working(*system):
        minus, huge = ar.number(-1), ar.number("1e30")
        values = ar.sqrt(minus), ar.log(minus), ar.exp(huge), ar.power(minus, "0.5")
        assert not any(map(ar.is_finite, values))
        assert ar.power(ar.number(-2), 3) == -8


@given(st.fractions(), st.integers(-2000, 2000), st.sampled_from(ENGINES))
def test_decimal_strings_lose_nothing(q, exponent, engine):
    with ar.working(40, engine):
        value = ar.number(q * Fraction(10) ** exponent)
        assert ar.number(ar.fraction(ar.decimal_string(value))) == value


def test_log10_reaches_below_the_range_of_floats():
    with ar.working(30):
        assert ar.log10(ar.number("1e-5000")) == pytest.approx(-5000)


def test_the_environment_can_force_plain_mpmath(monkeypatch):
    monkeypatch.setenv("QNREF_ENGINE", "mpmath")
    with ar.working(30) as arithmetic:
        assert arithmetic.engine == "mpmath"
        assert isinstance(ar.number(1), mpmath.mpf)


def test_functions_take_the_entries_of_a_float64_array():
    with ar.working("double"):
        assert ar.sin(ar.array([0.5])[0]) == pytest.approx(0.479425538604203)
