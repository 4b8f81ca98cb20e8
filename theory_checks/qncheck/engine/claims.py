"""The declaration of a claim."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from hypothesis.strategies import SearchStrategy

from qncheck.engine.comparisons import Comparison
from qnref.errors import InputError, quoted

Check: TypeAlias = Callable[..., Iterable[Comparison]]
"""Takes one case, tests the hypotheses with `require`, and yields the comparisons."""

_ID = re.compile(r"[A-Za-z0-9][\w.+-]*(/[A-Za-z0-9][\w.+-]*)+", re.ASCII)


class Control:
    """A fault or a broken hypothesis under which the claim must fail.

    The check is called with the keywords in `fault`, on `cases` if given and else on its own.
    """

    def __init__(
        self, description: str, *, cases: SearchStrategy[Any] | None = None, **fault: object
    ) -> None:
        if cases is None and not fault:
            raise InputError(f"the control {quoted(description)} needs other cases or a keyword")
        self.description, self.cases, self.fault = description, cases, fault


@dataclass(frozen=True, kw_only=True)
class Erratum:
    """What goes wrong in a printed statement, and the id of the claim that corrects it.

    `kind` keeps a slip of the pen apart from a false statement. `maybe_scan` says that the fault
    may lie in the OCR text that we read, and not in the paper.
    """

    kind: Literal["misprint", "false"]
    fault: str
    correction: str
    corrected: str
    maybe_scan: bool = False

    @property
    def heading(self) -> str:
        kind = "Misprint" if self.kind == "misprint" else "False as printed"
        return f"{kind}, perhaps through the scan" if self.maybe_scan else kind


@dataclass(frozen=True, kw_only=True, eq=False)
class Claim:
    """A checked statement. Declare one with `claim` or `refuted`. A call checks a case."""

    id: str
    cites: str
    statement: str
    check: Check = field(repr=False)
    cases: SearchStrategy[Any] | None = field(default=None, repr=False)
    fixed: Sequence[object] = field(default=(), repr=False)
    control: Control | None = field(default=None, repr=False)
    erratum: Erratum | None = field(default=None, repr=False)
    asymptotic: bool = False
    extra_digits: int = 0
    needs: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not _ID.fullmatch(self.id):
            raise InputError(f"a claim's id must look like paper/statement, not {quoted(self.id)}")
        if self.erratum is not None and not self.fixed:
            raise InputError(f"{self.id} is declared refuted, but has no counterexample")
        if self.erratum is None and not isinstance(self.cases, SearchStrategy):
            raise InputError(f"the cases of {self.id} must be a Hypothesis strategy")
        if self.erratum is None and not isinstance(self.control, Control):
            raise InputError(f"{self.id} needs a Control, to show that its check can fail")

    def __call__(self, case: object, **fault: object) -> Iterable[Comparison]:
        return self.check(case, **fault)

    @property
    def paper(self) -> str:
        return self.id.partition("/")[0]


def claim(
    id: str,
    *,
    cites: str,
    statement: str,
    cases: SearchStrategy[Any],
    control: Control,
    fixed: Sequence[object] = (),
    asymptotic: bool = False,
    extra_digits: int = 0,
    needs: Sequence[str] = (),
) -> Callable[[Check], Claim]:
    """Declare that a check passes on every case that meets its hypotheses.

    Cases hold exact numbers, so that they mean the same at any precision. The `fixed` ones are run
    before the random ones. An `asymptotic` claim gets a tenth of the cases. The check runs with
    `extra_digits` more than the user asked for. `needs` lists labels of comparisons that must be
    reached in enough cases, or else the verdict is inconclusive.
    """
    return lambda check: Claim(
        id=id,
        cites=cites,
        statement=statement,
        check=check,
        cases=cases,
        fixed=fixed,
        control=control,
        asymptotic=asymptotic,
        extra_digits=extra_digits,
        needs=needs,
    )


def refuted(
    id: str,
    *,
    cites: str,
    statement: str,
    counterexamples: Sequence[object],
    erratum: Erratum,
    extra_digits: int = 0,
) -> Callable[[Check], Claim]:
    """Declare that each counterexample meets the printed hypotheses and violates the conclusion."""
    return lambda check: Claim(
        id=id,
        cites=cites,
        statement=statement,
        check=check,
        fixed=counterexamples,
        erratum=erratum,
        extra_digits=extra_digits,
    )
