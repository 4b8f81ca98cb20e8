"""Each update on one input, worked out in fractions."""

from fractions import Fraction as F

import pytest

from qnref.arithmetic import array, det, eps, eye, norm, working
from qnref.parts import secant


@pytest.mark.parametrize("digits", ["double", 50])
@pytest.mark.parametrize(
    ("update", "y", "expected"),
    [
        (secant.bfgs, (3, 1), [["13/5", "1/5"], ["1/5", "2/5"]]),
        (secant.inverse_bfgs, (3, 1), [["2/5", "-1/5"], ["-1/5", "13/5"]]),
        (secant.inverse_dfp, (4, 1), [["23/102", "5/51"], ["5/51", "82/51"]]),
        (secant.dfp, (4, 1), [["41/9", "-5/18"], ["-5/18", "23/36"]]),
        (secant.psb, (4, 1), [["54/25", "23/25"], ["23/25", "1/25"]]),
        (secant.sr1, (4, 1), [[10, -3], [-3, 2]]),
        (secant.broyden, (4, 1), [["8/5", "6/5"], ["-1/5", "3/5"]]),
        (secant.damped_bfgs, (3, 1), [["13/5", "1/5"], ["1/5", "2/5"]]),
    ],
)
def test_update_of_the_identity(update, y, expected, digits):
    with working(digits):
        assert norm(update(eye(2), array([1, 2]), array(y)) - array(expected)) < 50 * eps()


def test_damping_blends_with_Bs():
    with working(50):
        B, s, y, theta = array([[2, 0], [0, 4]]), array([1, 2]), array([1, -1]), F(72, 95)
        blend = array([theta + (1 - theta) * 2, -theta + (1 - theta) * 8])
        assert norm(secant.damped(B, s, y) - blend) < 50 * eps()
        assert abs(det(secant.damped_bfgs(B, s, y)) * 5 - 8) < 500 * eps()
        assert abs(det(secant.damped_bfgs(B, s, y, "0.5")) - 4) < 500 * eps()


@pytest.mark.parametrize(("sy", "expected"), [(5, 5), (4, 4), (3, 4), (-8, 4)])
def test_damping_raises_the_curvature_to_its_floor_and_no_further(sy, expected):
    with working(50):
        y = secant.damped(array([[16]]), array([1]), array([sy]), "1/4")
        assert abs(y[0] - expected) < 50 * eps()


def test_a_zero_step_needs_no_damping():
    with working(50):
        assert list(secant.damped(eye(2), array([0, 0]), array([1, 2]))) == [1, 2]
