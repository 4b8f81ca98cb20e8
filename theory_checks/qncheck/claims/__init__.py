"""The claims: one folder for each paper, and `secant` for what they share."""

from functools import cache

from qncheck.engine import Claim
from qncheck.engine.discovery import claims_under, select


@cache
def _declared() -> list[Claim]:
    return claims_under(__name__)


def find_claims(*patterns: str) -> list[Claim]:
    """Return the built-in claims that match any pattern, or all of them."""
    return select(_declared(), patterns)
