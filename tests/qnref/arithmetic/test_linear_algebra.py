"""The linear algebra against mpmath's own routines, run at twice the digits."""

from fractions import Fraction
from random import Random

import mpmath
import numpy as np
import pytest

from qnref import arithmetic as ar
from qnref.errors import Singular


@pytest.fixture(params=[("double", "auto"), (40, "mpmath"), (40, "gmpy2")], ids=str, autouse=True)
def system(request):
    with ar.working(*request.param):
        yield


def random_rows(m, n, seed=0):
    random = Random(seed)
    return [[Fraction(random.randint(-64, 64), 16) for _ in range(n)] for _ in range(m)]


def reference(function, *rows):
    with mpmath.workdps(80):
        exact = [[[mpmath.mpf(q.numerator) / q.denominator for q in r] for r in A] for A in rows]
        result = function(*map(mpmath.matrix, exact))
        return np.array(result.tolist() if hasattr(result, "tolist") else result, dtype=object)


def assert_close(actual, expected):
    expected = ar.array(np.atleast_1d(expected)).reshape(np.shape(actual) or 1)
    assert ar.norm(actual - expected) <= 1000 * ar.eps() * (1 + ar.norm(expected))


def gram(rows):
    A = np.array(rows, dtype=object)
    return (A @ A.T + np.eye(len(A), dtype=int)).tolist()


@pytest.mark.parametrize("n", [1, 2, 5, 8])
def test_solve_inverse_and_determinant(n):
    A, b = random_rows(n, n, n), random_rows(n, 1)
    assert_close(ar.solve(ar.array(A), ar.array(b).ravel()), reference(mpmath.lu_solve, A, b))
    assert_close(ar.inverse(ar.array(A)), reference(mpmath.inverse, A))
    assert_close(ar.det(ar.array(A)), reference(mpmath.det, A))


@pytest.mark.parametrize("n", [1, 3, 7])
def test_cholesky_and_eigenvalues(n):
    rows = gram(random_rows(n, n))
    A = ar.array(rows)
    assert_close(ar.cholesky(A), reference(mpmath.cholesky, rows))
    assert_close(ar.eigenvalues(A), reference(lambda M: mpmath.eigsy(M, eigvals_only=True), rows))
    w, V = ar.eigh(A)
    assert_close(V.T @ V, ar.eye(n))
    assert_close(A @ V, V * w)
    assert_close(ar.matrix_function(A, ar.sqrt), reference(mpmath.sqrtm, rows))


@pytest.mark.parametrize(("m", "n"), [(2, 2), (5, 3), (6, 6)])
def test_qr_has_mpmaths_signs(m, n):
    rows = random_rows(m, n, 3)
    Q, R = ar.qr(ar.array(rows))
    assert_close(Q @ R, ar.array(rows))
    assert_close(Q.T @ Q, ar.eye(m))
    assert_close(R[: m - 1], reference(lambda M: mpmath.qr(M)[1], rows)[: m - 1])


@pytest.mark.parametrize(("m", "n"), [(1, 3), (5, 3), (3, 5), (4, 4)])
def test_singular_values(m, n):
    rows = random_rows(m, n, 5)
    A, expected = ar.array(rows), reference(lambda M: mpmath.svd_r(M, compute_uv=False), rows)
    U, s, V = ar.svd(A)
    assert_close(s, expected)
    assert_close(ar.singular_values(A), expected)
    assert_close(ar.spectral_norm(A), expected[0])
    assert_close((U * s) @ V[:, : len(s)].T, A)


def test_rank_deficient_matrices():
    A = ar.array([[1, 2, 3], [2, 4, 6], [1, 0, 1]])
    assert ar.rank(A) == 2
    assert ar.det(A) == 0
    assert_close(abs(ar.null_space(A).ravel()) ** 2 * 3, [1, 1, 1])
    assert_close(ar.least_squares(ar.array([[1, 1], [1, 1]]), ar.array([1, 3])), [1, 1])
    with pytest.raises(Singular):
        ar.solve(A, ar.array([1, 2, 3]))


def test_singularity_does_not_depend_on_scale():
    A = ar.array([["1e-60", "2e-60"], ["3e60", "1e60"]])
    assert_close(ar.solve(A, ar.array(["3e-60", "4e60"])), [1, 1])
    assert ar.is_positive_definite(ar.array([["1e-60", 0], [0, "1e60"]]))
    assert not ar.is_positive_definite(ar.array([[1, 2], [2, 4]]))


def test_norms():
    v = ar.array([3, -4])
    assert (ar.norm(v), ar.norm_1(v), ar.norm_inf(v)) == (5, 7, 4)
    assert_close(ar.norm(v * ar.number("1e-200")) * ar.number("1e200"), 5)
    assert ar.norm(ar.zeros(0)) == ar.norm_inf(ar.zeros(0)) == 0
