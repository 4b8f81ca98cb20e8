import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qncheck.generators import nonsingular_matrices
from qnref.arithmetic import array, eps, eye, norm, working, zeros
from qnref.errors import Status, Stop
from qnref.parts import bases


@pytest.fixture(autouse=True, params=[("double", "auto"), (30, "mpmath"), (30, "auto")], ids=str)
def precision(request):
    with working(*request.param):
        yield


def same(found, expected):
    expected = array(expected)
    return found.shape == expected.shape and norm(found - expected) <= 1000 * eps()


def loses_rank(function, *arguments):
    with pytest.raises(Stop, match="linearly dependent") as caught:
        function(*arguments)
    return caught.value.status is Status.RANK_LOSS


def test_the_orthonormal_basis_of_one_row():
    basis = bases.orthonormal_basis(array([[3, 4]]))
    assert same(basis.Z, [["-4/5"], ["3/5"]])
    assert same(basis.Z_left, [["-4/5", "3/5"]])
    assert same(basis.R, [["3/25"], ["4/25"]])
    assert basis.basic is None
    assert same(basis.multipliers(array([1, 2])), ["-11/25"])
    assert same(basis.restoration(array([5])), ["-3/5", "-4/5"])


def test_the_coordinate_basis():
    basis = bases.coordinate_basis(array([[1, 2, 0], [0, 6, 2]]), [0, 2])
    assert same(basis.Z, [[-2], [1], [-3]])
    assert same(basis.Z_left, [[0, 1, 0]])
    assert same(basis.R, [[1, 0], [0, 0], [0, "1/2"]])
    assert basis.basic == (0, 2)


def test_the_oblique_basis_and_its_completion():
    basis = bases.oblique_basis(array([[1, 2]]), array([[1, 1]]))
    assert same(basis.Z, [[2], [-1]])
    assert same(basis.R, [[-1], [1]])
    assert same(bases.completed_basis(basis.Z, basis.R).Z_left, [[1, 1]])


@settings(max_examples=12)
@given(st.integers(1, 5).flatmap(nonsingular_matrices), st.integers(0, 5))
def test_every_basis_satisfies_equation_2_2(rows, m):
    M, n = array(rows), len(rows)
    J = M[:m]
    fresh = bases.orthonormal_basis(J)
    for basis in (
        fresh,
        bases.continued_basis(J, M[m:].T),
        bases.coordinate_basis(J, bases.pivot_columns(J)),
        bases.oblique_basis(J, M[m:]),
        bases.completed_basis(fresh.Z * 3, fresh.R),
    ):
        assert same(np.vstack([basis.Z_left, J]) @ np.hstack([basis.Z, basis.R]), eye(n))


def test_without_constraints_nothing_is_restored():
    assert same(bases.orthonormal_basis(zeros(0, 2)).restoration(zeros(0)), [0, 0])


def test_continuation_is_gram_schmidt_on_the_projected_columns():
    basis = bases.continued_basis(array([[0, 0, 2]]), array([["3/10", -1], ["4/10", 0], [5, 7]]))
    assert same(basis.Z, [["3/5", "-4/5"], ["4/5", "3/5"], [0, 0]])
    assert same(basis.R, [[0], [0], ["1/2"]])


@pytest.mark.parametrize("sign", [1, -1])
def test_continuation_keeps_the_sign_until_the_null_space_is_at_a_right_angle(sign):
    J = array([[3, 4]])
    turned = array([["3/5"], ["4/5"]])
    Z = bases.orthonormal_basis(J).Z
    assert same(bases.continued_basis(J, turned + Z * sign / 1000).Z, Z * sign)
    assert same(bases.continued_basis(J, turned + Z * (sign * 100 * eps())).Z, Z)


@pytest.mark.parametrize(
    ("J", "basic"),
    [
        ([[1, -5, 2]], (1,)),
        ([[1, 2, 9], [3, 1, 0]], (0, 2)),
        ([[10, 9, 0], [9, 8, 1]], (0, 2)),  # elimination leaves -1/10 in column 1
        ([[10, -9, 0], [5, 1, 2]], (0, 1)),  # and here 11/2
    ],
)
def test_complete_pivoting(J, basic):
    assert bases.pivot_columns(array(J)) == basic


@pytest.mark.parametrize("function", [bases.orthonormal_basis, bases.pivot_columns])
def test_rank_is_judged_row_by_row_at_the_working_precision(function):
    def rows(gap):
        J = array([[1000, 0, 0], ["1/1000", 0, 0]])
        J[1, 1] = gap * eps() / 1000
        return J

    function(rows(25))  # the threshold is 8 n eps
    assert loses_rank(function, rows(23))
    assert loses_rank(function, array([[0, 0]]))
    assert loses_rank(function, array([[1], [2]]))


def test_a_singular_choice_is_a_loss_of_rank():
    assert loses_rank(bases.coordinate_basis, array([[0, 1]]), [0])
    assert loses_rank(bases.oblique_basis, array([[1, 2]]), array([[2, 4]]))
