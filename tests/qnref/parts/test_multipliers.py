"""The expected values were worked out in fractions from the defining linear systems."""

import pytest

from qnref.arithmetic import array, eps, eye, norm, solve, working, zeros
from qnref.errors import Singular, Status, Stop
from qnref.parts.multipliers import (
    newton_multipliers,
    null_space_multipliers,
    projection_multipliers,
    weighted_restoration,
)


@pytest.fixture(params=[("double", "auto"), (40, "mpmath"), (40, "auto")], autouse=True)
def _arithmetic(request):
    with working(*request.param):
        yield


def close(found, expected):
    return found.shape == (len(expected),) and norm(found - array(expected)) <= 100 * eps()


def test_one_constraint():
    # B^-1 J' = (1/2, 1/2), J B^-1 J' = 3/2 and J B^-1 gradient = 4.
    J, gradient, B, c = array([[1, 2]]), array([3, 5]), array([[2, 0], [0, 4]]), array([1])
    assert close(projection_multipliers(J, gradient), ["-13/5"])
    assert close(null_space_multipliers(J, gradient, B), ["-8/3"])
    assert close(newton_multipliers(J, gradient, B, c), [-2])
    assert close(weighted_restoration(J, B, c), ["-1/3", "-1/3"])


def test_the_steps_meet_their_constraints_for_an_unsymmetric_indefinite_matrix():
    J, B = array([[1, 2, 0], [0, 1, -1]]), array([[2, 1, 0], [0, -3, 1], [1, 0, 1]])
    gradient, c = array([1, -1, 2]), array([1, -2])
    null = -solve(B, gradient + null_space_multipliers(J, gradient, B) @ J)
    newton = -solve(B, gradient + newton_multipliers(J, gradient, B, c) @ J)
    assert close(J @ null, [0, 0])
    assert close(J @ newton, [-1, 2])
    assert close(newton - null, weighted_restoration(J, B, c))
    assert close(J @ (gradient + projection_multipliers(J, gradient) @ J), [0, 0])


def test_no_constraints():
    J, gradient = zeros(0, 2), array([1, 2])
    assert close(projection_multipliers(J, gradient), [])
    assert close(null_space_multipliers(J, gradient, eye(2)), [])
    assert close(weighted_restoration(J, eye(2), zeros(0)), [0, 0])


def test_a_nonsingular_matrix_is_not_enough():
    with pytest.raises(Singular):
        null_space_multipliers(array([[1, 1]]), array([1, 0]), array([[1, 0], [0, -1]]))


def test_dependent_constraints():
    with pytest.raises(Stop) as caught:
        projection_multipliers(array([[1, 1], [2, 2]]), array([1, 0]))
    assert caught.value.status is Status.RANK_LOSS
