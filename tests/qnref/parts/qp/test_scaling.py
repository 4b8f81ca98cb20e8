from fractions import Fraction

import pytest

from qnref.arithmetic import array, diag, eps, eye, norm, outer, working
from qnref.parts.qp.scaling import _evening_units, variable_units


def close(found, expected):
    return norm(found - array(expected)) <= 1000 * eps() * norm(array(expected))


def test_units_follow_a_rescaling_but_not_one_tiny_entry():
    with working(40):
        ones, D = array([[1, 1]]), array([1, Fraction(1, 10**12)])
        units = variable_units(eye(2) * outer(D, D), D, ones * D, array([1]))
        assert close(array([units[1] / units[0]]), [10**12])
        assert close(variable_units(eye(2), ones[0], ones * D, array([1])), [1, 1])
        bound = array([[0, 1]])
        assert close(variable_units(array([[16, 0], [0, 1]]), ones[0], bound, array([1])), [1, 4])


def units_of(g, A=(), c=(), H=(0, 0)):
    with working("double"):
        return variable_units(diag(array(H)), array(g), array(A).reshape(-1, len(g)), array(c))


@pytest.mark.parametrize(
    ("in_g", "in_row", "decades"),
    [
        (2, 2, 0),  # two decades are harmless
        (2.4, 2.4, 2),
        (26, 10, 18),  # the spread falls from 26 decades to 8, which is less than a third
        (26, 6, 0),  # but here to 10
        (3.6, 0.4, 2),  # to 1.6, which is harmless
        (4.5, -0.5, 0),  # to 2.5
    ],
)
def test_units_are_fitted_only_if_that_evens_out_the_data(in_g, in_row, decades):
    with working("double"):
        units = _evening_units(array([[1, 10.0**in_g, 0], [1, 10.0**in_row, 0]]))
    assert units[0] / units[1] == pytest.approx(10.0**decades) if decades else units is None


@pytest.mark.parametrize("tiny", [1e-12, 0.25], ids=["fitted", "not fitted"])
def test_the_scale_of_the_objective_or_of_a_row_does_not_change_the_units(tiny):
    def units(w, row, bound):
        A, H = [[row, row * tiny], [bound, 0]], [w, w * tiny**2]
        return list(units_of([w, w * tiny], A, [row, 0], H))

    plain = units(1, 1, 1)
    assert plain[1] / plain[0] == pytest.approx(1 / tiny)
    assert units(1e40, 1, 1) == units(1, 1e-30, 1) == units(1, 1, 1e30) == pytest.approx(plain)


def test_a_variable_takes_the_unit_of_its_largest_share_in_a_row_or_else_keeps_its_own():
    A = [[8, 1, 0, 0], [0, 1, 4, 0]]
    assert list(units_of([1, 1, 1, 1], A, [1, 1], H=[0] * 4)) == [1, 4, 1, 1]
