"""The public way to validate a part."""

from collections.abc import Mapping
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from qncheck.validation.parts.candidates import Function, candidate_of
from qncheck.validation.parts.cases import Case, Precision, precision_named
from qncheck.validation.parts.part import Part
from qncheck.validation.parts.registry import configured_part
from qncheck.validation.parts.report import PartReport
from qncheck.validation.parts.session import Session
from qncheck.validation.verdicts import Verdict
from qnref.errors import InputError, quoted

DEFAULT_EXAMPLES = 300


def validate_part(
    part: str,
    candidate: Function | str,
    *,
    precision: str = "auto",
    examples: int = DEFAULT_EXAMPLES,
    seed: int = 0,
    inputs: Mapping[str, ArrayLike] | None = None,
    **options: object,
) -> PartReport:
    """Compare a function, or `FILE.py:FUNCTION`, with the reference for a part such as "bfgs".

    `precision` is "float64", "float32", or "auto" for that of the candidate's result. It is tried
    on fixed cases and `examples` random ones, or on `inputs` alone. Other keywords are options of
    the part.
    """
    return run_checked(configured_part(part, options), candidate, precision, examples, seed, inputs)


def assert_part(
    part: str,
    candidate: Function | str,
    *,
    precision: str = "auto",
    examples: int = DEFAULT_EXAMPLES,
    seed: int = 0,
    inputs: Mapping[str, ArrayLike] | None = None,
    **options: object,
) -> PartReport:
    """Do as `validate_part`, but raise AssertionError with the report unless it is a pass."""
    __tracebackhide__ = True  # pytest then points at the caller's line
    report = run_checked(
        configured_part(part, options), candidate, precision, examples, seed, inputs
    )
    if report.verdict is not Verdict.PASS:
        raise AssertionError(str(report))
    return report


def run_checked(
    part: Part,
    given: Function | str,
    precision: str,
    examples: object,
    seed: object,
    inputs: Mapping[str, ArrayLike] | None = None,
) -> PartReport:
    """Check a caller's settings, and validate."""
    if not isinstance(examples, Integral) or int(examples) < 1:
        raise InputError(f"examples must be a whole number of at least 1, not {quoted(examples)}")
    if not isinstance(seed, Integral):
        raise InputError(f"seed must be a whole number, not {quoted(seed)}")
    session = Session(part, candidate_of(given))
    session.candidate.require_parameters(part.name, part.parameters())
    if precision == "auto":
        session.settle_precision()
    else:
        session.precision = precision_named(precision)
    session.settle_safeguard()
    if inputs is not None:
        session.fails(given_case(part, inputs, session.precision), plain=True)
        return session.report(least=0 if session.branches else 1)
    session.run(int(examples), int(seed))
    return session.report()


def given_case(part: Part, inputs: Mapping[str, ArrayLike], precision: Precision) -> Case:
    """Return a caller's inputs as a case, or say why they do not fit the part."""
    if not isinstance(inputs, Mapping) or set(inputs) != set(part.shapes):
        raise InputError(f"the inputs of {part.name} must have the keys {', '.join(part.shapes)}")
    arrays, sizes = {}, dict[str, int]()
    for name, letters in part.shapes.items():
        try:
            A = arrays[name] = part.held(np.array(inputs[name], dtype=np.float64), precision)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the input {name} is not an array of numbers") from None
        wanted = tuple(sizes.setdefault(k, n) for k, n in zip(letters, A.shape, strict=False))
        if A.ndim != len(letters) or A.shape != wanted or not A.size:
            raise InputError(f"the input {name} has shape {A.shape}, not ({', '.join(letters)})")
        if not np.isfinite(A).all():
            raise InputError(f"the input {name} is not finite in {precision.name}")
    return Case(arrays, precision, "as given")
