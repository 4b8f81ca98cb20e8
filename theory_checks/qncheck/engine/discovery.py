"""Finding declared claims, and choosing among them."""

import pkgutil
import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from importlib import import_module
from types import ModuleType

from qncheck.engine.claims import Claim
from qnref.errors import InputError, quoted, unknown


def claims_in(module: ModuleType) -> list[Claim]:
    """Return the claims that a module holds in its global names."""
    return [value for value in list(vars(module).values()) if type(value) is Claim]


def claims_under(package: str) -> list[Claim]:
    """Return the claims in all modules of a package, in the order of the papers."""
    modules = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
    return ordered(found for info in modules for found in claims_in(import_module(info.name)))


def ordered(claims: Iterable[Claim]) -> list[Claim]:
    """Sort claims by paper and number, and refuse two with one id."""
    by_id: dict[str, Claim] = {}
    for claim in claims:
        if by_id.setdefault(claim.id, claim) is not claim:
            raise InputError(f"two claims have the id {quoted(claim.id)}")
    return sorted(by_id.values(), key=_position)


def _position(claim: Claim) -> tuple[str, bool, list[int], str]:
    paper, statement, *_ = claim.id.split("/")
    numbered = re.search(r"-(a?)(\d[\d.]*)", statement)
    numbers = [int(part) for part in re.findall(r"\d+", numbered[2])] if numbered else []
    return paper, bool(numbered and numbered[1]), numbers, claim.id


def _matches(id: str, pattern: str) -> bool:
    parts = id.split("/")
    runs = ("/".join(parts[i:j]) for j in range(len(parts) + 1) for i in range(j))
    return any(fnmatchcase(run.lower(), pattern.strip("/").lower()) for run in runs)


def select(claims: Sequence[Claim], patterns: Sequence[str]) -> list[Claim]:
    """Return the claims whose id, or whole parts of it, match a pattern such as `lemma-4.*`."""
    for pattern in patterns:
        if not any(_matches(claim.id, pattern) for claim in claims):
            names = [*dict.fromkeys(claim.paper for claim in claims), *(c.id for c in claims)]
            raise InputError(f"{unknown('claim', pattern, names)} (qncheck claims lists them all)")
    return [c for c in claims if not patterns or any(_matches(c.id, p) for p in patterns)]
