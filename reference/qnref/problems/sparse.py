"""Sparse Jacobians, and the limit on dense arrays. SciPy is imported only if one is met."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np

from qnref.arithmetic import Matrix, Vector, array, current, is_double
from qnref.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Sparse: TypeAlias = "csc_array[np.float64]"

MAX_DENSE_BYTES = 256_000_000
_OBJECT_BYTES = 128  # of a multiprecision number, besides its mantissa

SPARSE_REMEDY = (
    "at this size use the method biegler in float64 (digits 'double'), with a sparse Jacobian "
    "and the coordinate basis"
)


def has_room(rows: int, columns: int) -> bool:
    """Say whether a dense matrix of this shape is within the limit at the working precision."""
    entry = 8 if is_double() else _OBJECT_BYTES + current().bits // 8
    return rows * columns * entry <= MAX_DENSE_BYTES


def require_room(rows: int, columns: int, owner: str, remedy: str = SPARSE_REMEDY) -> None:
    """Refuse a dense matrix that is past the limit, before it is allocated."""
    if not has_room(rows, columns):
        precision = "in float64" if is_double() else f"at {current().digits} digits"
        raise InputError(
            f"{owner} needs a dense {rows}-by-{columns} matrix, which {precision} is past the "
            f"limit of {MAX_DENSE_BYTES // 10**6} MB; {remedy}"
        )


def is_sparse(value: object) -> TypeGuard[Sparse]:
    return hasattr(value, "tocsc")


def dense(J: "Matrix | Sparse", owner: str) -> Matrix:
    """Return a Jacobian as a dense matrix."""
    if isinstance(J, np.ndarray):
        return J
    require_room(J.shape[0], J.shape[1], owner)
    return array(J.toarray())


def column_sizes(J: "Matrix | Sparse") -> Vector:
    """Return the sum of the absolute values in each column."""
    return np.asarray((np.abs(J) if isinstance(J, np.ndarray) else abs(J)).sum(axis=0))


def as_sparse(J: "Matrix | Sparse") -> Sparse:
    from scipy.sparse import csc_array

    return csc_array(np.atleast_2d(J)) if isinstance(J, np.ndarray) else J


def stacked(blocks: Sequence["Matrix | Sparse"]) -> "Matrix | Sparse":
    """Return blocks of rows as one matrix, which is sparse if any of them is."""
    arrays = [block for block in blocks if isinstance(block, np.ndarray)]
    if len(arrays) == len(blocks):
        return np.vstack(arrays)
    from scipy.sparse import csc_array, vstack

    return csc_array(vstack([as_sparse(block) for block in blocks], format="csc"))


class SparseMap(ABC):
    """A `Map` whose Jacobian may be sparse in float64."""

    @abstractmethod
    def stored_jacobian(self, x: Vector) -> "Matrix | Sparse":
        """Return the Jacobian in the form in which it is computed."""

    def jacobian(self, x: Vector) -> Matrix:
        return dense(self.stored_jacobian(x), "the Jacobian")
