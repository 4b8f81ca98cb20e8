"""Validate other people's implementations against the reference. The names below are public."""

from qncheck.validation.parts.registry import part_names
from qncheck.validation.parts.report import PartFailure, PartReport
from qncheck.validation.parts.validating import assert_part, validate_part
from qncheck.validation.verdicts import Verdict

__all__ = [
    "PartFailure",
    "PartReport",
    "Verdict",
    "assert_part",
    "part_names",
    "validate_part",
]
