"""Judging a run by a theorem that promises convergence, but no speed."""

from qncheck.claims.xie_byrd import merits
from qncheck.claims.xie_byrd.cases import Run
from qncheck.engine import Comparisons, Undecided, true
from qnref import Status


def meets_tolerance(run: Run) -> Comparisons:
    """Claim that the tolerance is met. A run still gaining at its limit is undecided."""
    result = run.result
    if result.status is Status.ITERATION_LIMIT and _is_gaining(run):
        raise Undecided(f"the run was still gaining after {result.iterations} iterations")
    label = "converges" if result.converged else f"converges ({result.message})"
    yield true(label, result.converged)


def _is_gaining(run: Run) -> bool:
    """Say whether the residual or the merit function fell in the second half of the run.

    While every update is skipped, the residual can zigzag for longer than any fixed limit.
    """
    history, half = run.result.history, run.result.iterations // 2
    residuals, last = [record.residual for record in history], history[-1]
    before, after = (
        merits.merit(run.method, run.points[k], last.penalty, last.basis) for k in (half, -1)
    )
    return min(residuals[half:]) < min(residuals[:half]) or after < before
