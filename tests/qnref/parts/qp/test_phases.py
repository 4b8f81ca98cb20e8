"""The phases on scaled problems. In float64 the cases at a tolerance are exact."""

import numpy as np
import pytest
from scipy.optimize import nnls

from qnref.arithmetic import array, diag, eps, eye, sqrt, working, zeros
from qnref.parts.qp import phases
from qnref.parts.qp.faces import WorkingSet, rounding_level
from qnref.parts.qp.phases import Inconsistent, Quadratic, Unbounded


@pytest.fixture(autouse=True)
def precision():
    with working("double"):
        yield


def face_of(A, c, held=()):
    face = WorkingSet(array(A), array(c))
    for j in held:
        face.add(j)
    return face


def linear(*g):
    return Quadratic(zeros(len(g), len(g)), array(g), False)


def distance_to(*point):
    return Quadratic(eye(len(point)), -array(point), True)


def projection(face, equalities=0):
    return phases.feasible_point(linear(*zeros(face.A.shape[1])), face, equalities, 0 * face.c)


def raises(error, function, *arguments):
    try:
        function(*arguments)
    except error:
        return True
    return False


def test_phase_one_finds_the_feasible_point_nearest_to_the_origin():
    """It is the d for which -d is a nonnegative combination of the rows that are zero there."""
    rng = np.random.default_rng(0)
    for _ in range(40):
        A = rng.normal(size=(30, 8))
        A[:, 0] = -abs(A[:, 0]) / 4  # so that points far along the first axis are feasible
        A, c = A / np.linalg.norm(A, axis=1)[:, None], rng.random(30)
        d = projection(face_of(A, c))
        values = c + A @ d
        assert values.max() < 1e-12
        assert nnls(A[values > -1e-12].T, -d)[1] < 1e-12


def test_phase_one_keeps_what_lies_along_the_new_face():
    face = face_of([[1, 0]], [-1])
    assert list(phases._enforce(face, 0, array([3, 5]), zeros(1), 0, zeros(1))) == [1, 5]


def test_a_released_row_has_no_multiplier():
    face, u = face_of([[-1], [-1]], [1, 2], held=[0]), array([1, 0])
    assert list(phases._enforce(face, 1, array([1]), u, 0, zeros(2))) == [2]
    assert (face.rows, list(u)) == ([1], [0, 2])


def test_a_minimiser_on_the_edge_of_the_feasible_set_needs_no_projection():
    face = face_of([[1, 0]], [-2])
    assert list(phases.feasible_point(distance_to(2, 3), face, 0, zeros(1))) == [2, 3]


@pytest.mark.parametrize(("levels", "held"), [(4, [0]), (5, [0, 1])])
def test_phase_one_leaves_a_violation_that_is_rounding_error_of_d(levels, held):
    # d = (4, 0) is on the first row, and violates the second.
    face = face_of([[1, 0], [levels * rounding_level(2) / 4, 1]], [-4, 0], held=[0])
    projection(face, equalities=1)
    assert face.rows == held


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("levels", "inconsistent"), [(11, False), (13, True)])
def test_equal_rows_may_disagree_by_the_rounding_of_their_terms(sign, levels, inconsistent):
    # Each of the two rows has terms of size 3 and 3.
    face = face_of([[1], [1]], [-3, -3 + sign * levels * rounding_level(1)])
    assert raises(Inconsistent, phases.first_face, face, 2, (), zeros(2)) == inconsistent


def test_a_row_that_holds_on_the_whole_face_is_consistent_though_d_has_drifted():
    face = face_of([[1], [1]], [0, -1e-9], held=[0])
    assert phases._enforce(face, 1, array([2e-9]), zeros(2), 1, zeros(2)) == 2e-9
    assert face.rows == [0]


@pytest.mark.parametrize(("levels", "released"), [(2, False), (3, True)])
def test_no_row_is_released_for_a_coefficient_that_is_rounding_error(levels, released):
    # Row 2 is -2 times row 0 plus a trace of row 1. Without that trace it contradicts row 0.
    level = rounding_level(2)
    trace = 2 * level / (1 - level) if levels == 2 else levels * level
    face = face_of([[1, 0], [0, 1], [-2, trace]], [0, 0, 1], held=[0, 1])
    raises(Inconsistent, phases._enforce, face, 2, zeros(2), zeros(3), 0, zeros(3))
    assert (1 not in face.rows) == released


def test_phase_one_ends_if_rounding_makes_two_rows_displace_each_other(monkeypatch):
    enforced = []

    def displace(face, j, d, *_):
        enforced.append(j)
        assert len(enforced) < 10
        face.rows[:] = [j]
        return d

    monkeypatch.setattr(phases, "_enforce", displace)
    projection(face_of(np.eye(3), [3, 2, 1]))
    assert set(enforced) == {0, 1, 2}


def test_a_point_does_not_move_along_a_direction_in_which_nothing_changes():
    q = Quadratic(diag(array([1, 0])), zeros(2), False)
    assert list(phases.descend(q, face_of(zeros(0, 2), []), 0, array([3, 5]))[0]) == [0, 5]


def test_a_ray_is_flat_and_has_length_one():
    q = Quadratic(array([[1, 0.75], [0.75, 0.5625]]), array([0, 7]), False)
    with pytest.raises(Unbounded) as ray:
        phases.descend(q, face_of(zeros(0, 2), []), 0, zeros(2))
    assert list(ray.value.direction) == pytest.approx([0.6, -0.8])


@pytest.mark.parametrize(("share", "unbounded"), [(0.99, False), (1.01, True)])
@pytest.mark.parametrize("least", [0.25, 1e-12])
def test_a_slope_within_the_error_of_the_flat_directions_is_no_ray(least, share, unbounded):
    # The rows' least pivot 3/5 and the least curvature magnify rounding, up to half the digits.
    # The four flat directions have the Frobenius norm 2, and the gradient has length 3.
    error = min(rounding_level(7) / (0.6 * least), sqrt(eps()))
    face = face_of(np.array([[1, 0], [0.8, 0.6]]) @ np.eye(2, 7), [0, 0], held=[0, 1])
    g = array([3, 0, 0, 0, 0, 0, share * error * 2 * 3])
    q = Quadratic(diag(array([0, 0, least, 0, 0, 0, 0])), g, False)
    assert raises(Unbounded, phases.descend, q, face, 2, zeros(7)) == unbounded


def test_a_curvature_that_rounding_has_hidden_is_taken_to_be_at_the_rounding_level():
    # H stands for a definite matrix with the eigenvector (1, -1), whose eigenvalue is lost.
    q = Quadratic(array([[0.25, 0.25], [0.25, 0.25]]), array([-1, 1]), True)
    d, _ = phases.descend(q, face_of(zeros(0, 2), []), 0, zeros(2))
    assert list(d * rounding_level(2) / 4) == pytest.approx([1, -1], rel=0.05)


@pytest.mark.parametrize(("levels", "held"), [(4, []), (5, [0])])
def test_a_row_that_the_minimiser_crosses_only_by_rounding_is_not_held(levels, held):
    face = face_of([[0, 1]], [0])
    phases.descend(distance_to(4, levels * rounding_level(2)), face, 0, zeros(2))
    assert face.rows == held


@pytest.mark.parametrize(("levels", "held"), [(1, []), (2, [0])])
def test_a_row_that_is_parallel_to_a_ray_within_rounding_does_not_stop_it(levels, held):
    face = face_of([[levels * rounding_level(2), 1]], [-1])
    assert raises(Unbounded, phases.descend, linear(-1, 0), face, 0, zeros(2))
    assert face.rows == held


@pytest.mark.parametrize(("levels", "first"), [(4, 0), (5, 1)])
def test_a_gap_within_rounding_is_a_tie_which_the_lowest_row_wins(levels, first):
    # Bland's rule needs this. Row 1 passes through d, and row 2 is parallel to the step.
    face = face_of([[0, 1, 0], [0, 0.6, 0.8], [1, 0, 0]], [0, 0, -4])
    gap = levels * rounding_level(3)
    d = array([4, -gap, 0.75 * gap])
    assert phases._first_block(face, d, array([0, 0.5, 0]), range(3)) == (0, first)


@pytest.mark.parametrize(("levels", "held"), [(4, [0, 1]), (5, [0])])
def test_a_multiplier_that_is_negative_only_by_rounding_counts_as_zero(levels, held):
    face = face_of(np.eye(2), [0, 0], held=[0, 1])
    _, u = phases.descend(distance_to(4, -levels * rounding_level(2)), face, 0, zeros(2))
    assert (face.rows, list(u)) == (held, [4, 0])


def test_the_most_negative_multiplier_goes_first_and_a_cycle_by_rounding_ends(monkeypatch):
    released = []

    def without_effect(face, j):
        released.append(j)
        assert len(released) < 10

    monkeypatch.setattr(WorkingSet, "drop", without_effect)
    phases.descend(linear(1, 2), face_of(np.eye(2), [0, 0], held=[0, 1]), 0, zeros(2))
    assert released == [1, 0]  # the second by Bland's rule


@pytest.mark.parametrize(("share", "accepted"), [(1, True), (1.01, False)])
def test_a_solution_is_feasible_and_stationary_to_half_the_digits(share, accepted):
    def judged(face, q, d, u):
        return phases.is_solution(q, face, 0, array(d), array(u), zeros(1))

    small = share * 2.0**-26
    # The violation is measured against |c| + |d| = 3 + 5.
    assert judged(face_of([[1, 8 * small / 4]], [-3]), linear(0, 0), [3, 4], [0]) == accepted
    # The residual is measured against |g| + |u| = 4 + 4.
    assert judged(face_of([[1, 2 * small]], [0]), linear(-4, 0), [0, 0], [4]) == accepted


@pytest.mark.parametrize(("violation", "accepted"), [(4.9e-3, True), (5.1e-3, False)])
def test_nearly_dependent_rows_magnify_the_errors_that_a_solution_may_show(violation, accepted):
    face = face_of([[1, 0], [0.8, 0.6], [0, 1]], [0, 0, violation], held=[0, 1])
    errors = array([1e-3] * 3)  # whose sum is divided by the least pivot, 3/5
    assert phases.is_solution(linear(0, 0), face, 2, zeros(2), zeros(3), errors) == accepted


def test_a_ray_that_meets_a_row_goes_on_along_it_from_where_they_meet():
    with pytest.raises(Unbounded) as ray:
        phases.descend(linear(-1, 0), face_of([[0.6, 0.8]], [-3]), 0, zeros(2))
    assert [*ray.value.d, *ray.value.direction] == pytest.approx([5, 0, 0.8, -0.6])
