"""A solver for convex quadratic programmes. `programme` states the problem and the answer."""

from qnref.parts.qp.programme import QPOutcome, QPResult, solve_qp

__all__ = ["QPOutcome", "QPResult", "solve_qp"]
