"""Validate other people's implementations against the reference. The names below are public."""

from qncheck.validation.verdicts import Verdict

__all__ = [
    "Verdict",
]
