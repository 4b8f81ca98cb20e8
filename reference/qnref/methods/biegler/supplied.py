"""A B that the caller supplies at each iterate, in place of the BFGS update."""

from collections.abc import Callable

from qnref.arithmetic import Matrix, Vector, array, export, is_positive_definite
from qnref.errors import InputError, Singular
from qnref.methods.options import Rows
from qnref.problems.callables import received


def matrix(given: Callable[..., object] | Rows, x: Vector, Z: Matrix) -> Matrix:
    """Return the symmetric part of `given(x, Z)`, or of `given` itself if it is constant."""
    t = Z.shape[1]
    if callable(given):
        B = received(given(export(x.copy()), export(Z.copy())), "reduced_hessian")
        fits = B.shape == (t, t) or B.size == t == 1
    else:
        B = array(entry for row in given for entry in row)
        fits = [len(row) for row in given] == [t] * t
    if not fits:
        raise InputError(f"reduced_hessian must give {t} rows of {t} numbers for this problem")
    B = (B.reshape(t, t) + B.reshape(t, t).T) / 2
    if not is_positive_definite(B):
        raise Singular("reduced_hessian gave a matrix that is not positive definite")
    return B
