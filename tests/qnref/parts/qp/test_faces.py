import pytest

from qnref.arithmetic import array, eps, eye, norm, number, working, zeros
from qnref.parts.qp.faces import WorkingSet, curvature, rounding_level


def close(found, expected):
    return norm(found - array(expected)) <= 1000 * eps() * norm(array(expected))


def test_the_working_set_keeps_its_factors_through_changes():
    with working(40):
        A = array([["3/5", "4/5", 0], [0, 1, 0], [0, 0, 1], [1, 0, 0]])
        face = WorkingSet(A, array([-1, -2, -3, 0]))
        for j in range(3):
            face.add(j)
        assert close(face.nearest(), [-1, 2, 3])
        assert close(face.coefficients(A[3]), ["5/3", "-4/3", 0])
        assert close(array([face.least_pivot()]), ["3/5"])
        assert face.spans(3)
        face.drop(0)
        assert not face.spans(3)
        assert close(face.nearest(), [0, 2, 3])
        assert close(face.along(array([5, 6, 7])), [5, 0, 0])


def test_curvature_splits_off_the_flat_directions():
    with working(40):
        factors = curvature(array([[1, 2, 0], [2, 4, 0], [0, 0, "1/4"]]), eps() * 100)
        assert factors.pivots == [1, 2]
        assert factors.least_pivot() == number("1/4")
        assert close(factors.flat().ravel(), [1, "-1/2", 0])
        assert close(factors.solve(array([4, 8, 1])), [0, 2, 4])


def test_no_pivots_magnify_no_error():
    with working(40):
        assert WorkingSet(eye(2), zeros(2)).least_pivot() == 1
        assert curvature(zeros(2, 2), number(0)).least_pivot() == 1


def test_a_pivot_must_exceed_what_is_negligible():
    with working("double"):
        M = array([[4, 0], [0, 0.25]])
        assert (curvature(M, 0.24).pivots, curvature(M, 0.25).pivots) == ([0, 1], [0])


@pytest.mark.parametrize(("levels", "spanned"), [(2, True), (2.5, False)])
def test_the_new_row_and_each_held_row_may_carry_one_rounding_error(levels, spanned):
    with working("double"):
        face = WorkingSet(array([[1, 0], [1, levels * rounding_level(2)]]), zeros(2))
        face.add(0)
        assert face.spans(1) == spanned


def test_the_rounding_level_grows_like_the_error_of_a_sum_of_n_products_and_a_constant():
    with working(40):
        assert rounding_level(9) == 5 * rounding_level(1) >= 10 * eps()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_row_near_an_axis_is_reflected_without_cancellation(sign):
    with working("double"):
        row = array([sign, 1e-6]) / norm(array([1, 1e-6]))
        face = WorkingSet(row[None, :], zeros(1))
        face.add(0)
        assert norm(face.Zt @ row) <= eps()


def test_flat_directions_are_the_null_space_when_the_pivots_are_coupled():
    with working(40):
        rows = array([[3, 1, 1], [0, 2, -1]])  # whose cross product is 6 (-1/2, 1/2, 1)
        factors = curvature(rows.T @ rows, eps() * 100)
        assert close(factors.flat().ravel(), ["-1/2", "1/2", 1])
