"""The table of a rate study: one row for each iterate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qncheck.rates.measures import cos_theta, matrix_of, psi
from qnref import Record
from qnref.arithmetic import (
    Matrix,
    Real,
    array,
    eps,
    is_positive_definite,
    log,
    norm,
    sqrt,
)
from qnref.errors import Singular


@dataclass(frozen=True)
class Row:
    """Iterate k. The ratios and the order look back from it, and the rest is of the step from it.

    `dennis_more` is |P(B - W)s|/|s|, with W the Lagrangian's Hessian at the limit and P the
    projector on the null space there. For a reduced B it is |(B - Z'WZ)s|/|s|, in the method's Z.
    """

    k: int
    error: Real
    one_step_ratio: Real | None = None
    two_step_ratio: Real | None = None
    order: Real | None = None
    step_length: Real | None = None
    updated: bool | None = None
    dennis_more: Real | None = None
    cos_theta: Real | None = None
    psi: Real | None = None


def error_rows(e: Sequence[Real]) -> list[Row]:
    """The order is log(e_k/e_k-1) / log(e_k-1/e_k-2), where both steps lowered the error."""
    rows = []
    for k, error in enumerate(e):
        falling = k >= 2 and e[k] < e[k - 1] < e[k - 2]
        order = log(e[k] / e[k - 1]) / log(e[k - 1] / e[k - 2]) if falling else None
        one, two = (error / e[k - back] if k >= back else None for back in (1, 2))
        rows.append(Row(k, error, one, two, order))
    return rows


def with_step(row: Row, record: Record, curvature: tuple[Matrix, Matrix] | None) -> Row:
    """Add what the record knows. `curvature` is W and P, if the limit is known."""
    row = replace(row, step_length=record.step_length, updated=record.updated)
    try:
        B, s = matrix_of(record), getattr(record, "s", None)
    except Singular:
        return row
    if B is None or s is None or not any(s):
        return row
    s = array(s)
    if norm(B - B.T) <= sqrt(eps()) * norm(B) and is_positive_definite(B):
        row = replace(row, cos_theta=cos_theta(B, s), psi=psi(B))
    if curvature is None:
        return row
    (W, P), basis = curvature, getattr(record, "basis", None)
    Z = None if basis is None else array(basis.Z)
    miss = P @ (B @ s - W @ s) if Z is None else B @ s - (W @ (Z @ s)) @ Z
    return replace(row, dennis_more=norm(miss) / norm(s))
