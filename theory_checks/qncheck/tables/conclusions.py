"""The conclusions that the paper draws from its tables, as comparisons of two figures."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from qncheck.tables.cells import STRATEGIES, TABLES, Cells, Place, solved_by_all, total

Answer: TypeAlias = Literal["yes", "weakly", "no", "no data"]

_CLEAR_SHARE = Fraction(1, 10)
_CLEAR_FAILURES = 2
RULE = (
    "yes: better by 10% or by 2 failures; weakly: better by less. "
    "'As well as' allows 10% more iterations and no more failures."
)


@dataclass(frozen=True)
class Finding:
    """What one set of cells says about a conclusion, with the figures compared."""

    answer: Answer
    figures: str


def _fewer(ours: int | None, theirs: int | None, clear: int | None = None) -> Finding:
    """Compare two counts. The gap is clear if it reaches `clear`, or else a share of the larger."""
    if ours is None or theirs is None or (clear is None and not theirs):
        return Finding("no data", "")
    gap, needed = theirs - ours, theirs * _CLEAR_SHARE if clear is None else clear
    return Finding("yes" if gap >= needed else "weakly" if gap > 0 else "no", f"{ours} v {theirs}")


def _updates_more(cells: Cells, table: int) -> Finding:
    ours, theirs = (total(cells, table, strategy).update_ratio for strategy in ("PC", "NO"))
    if ours is None or theirs is None:
        return Finding("no data", "")
    clear = ours > theirs and ours >= theirs * (1 + _CLEAR_SHARE)
    answer: Answer = "yes" if clear else "weakly" if ours > theirs else "no"
    return Finding(answer, f"{float(ours):.3f} v {float(theirs):.3f}")


def _non_monotone_failures(cells: Cells) -> Finding:
    first, second = (sum(total(cells, t, s).failures for s in STRATEGIES) for t in TABLES)
    return _fewer(second, first, _CLEAR_FAILURES)


def _non_monotone_iterations(cells: Cells) -> Finding:
    runs = [(name, strategy) for name in solved_by_all(cells, TABLES) for strategy in STRATEGIES]
    first, second = (sum(cells[Place(t, *run)].iterations for run in runs) for t in TABLES)
    return _fewer(second, first)


def _as_well_as(cells: Cells) -> Finding:
    ours, theirs = total(cells, 2, "PC"), total(cells, 2, "NS")
    if not ours.problems:
        return Finding("no data", "")
    fast = ours.iterations <= theirs.iterations * (1 + _CLEAR_SHARE)
    return Finding(
        "yes" if fast and ours.failures <= theirs.failures else "no",
        f"{ours.iterations} v {theirs.iterations}, {ours.failures}F v {theirs.failures}F",
    )


CONCLUSIONS: dict[str, Callable[[Cells], Finding]] = {
    "PC updates more often than NO (Table 1)": lambda cells: _updates_more(cells, 1),
    "PC updates more often than NO (Table 2)": lambda cells: _updates_more(cells, 2),
    "PC fails less often than NO (Table 1)": lambda cells: _fewer(
        total(cells, 1, "PC").failures, total(cells, 1, "NO").failures, _CLEAR_FAILURES
    ),
    "PC takes fewer iterations than NO (Table 1)": lambda cells: _fewer(
        total(cells, 1, "PC").iterations, total(cells, 1, "NO").iterations
    ),
    "PC evaluates f less often than NO (Table 1)": lambda cells: _fewer(
        total(cells, 1, "PC").objective_evaluations, total(cells, 1, "NO").objective_evaluations
    ),
    "Non-monotone works better: in failures": _non_monotone_failures,
    "Non-monotone works better: in iterations": _non_monotone_iterations,
    "PC works as well as NS (Table 2)": _as_well_as,
    "PC needs fewer gradients than NS (Table 2)": lambda cells: _fewer(
        total(cells, 2, "PC").gradient_evaluations, total(cells, 2, "NS").gradient_evaluations
    ),
}
