"""The parts by name."""

from collections.abc import Mapping

from qncheck.validation.parts import definite, null_spaces, safeguards, searches, steps, updates
from qncheck.validation.parts.part import Part
from qnref.errors import unknown
from qnref.methods.options import checked_options

_CLASSES: tuple[type[Part], ...] = (
    definite.Bfgs,
    definite.InverseBfgs,
    definite.Dfp,
    definite.InverseDfp,
    definite.DampedBfgs,
    updates.Psb,
    safeguards.Sr1,
    updates.Broyden,
    null_spaces.NullSpace,
    steps.Multipliers,
    steps.QpMultipliers,
    steps.ReducedStep,
    searches.Armijo,
    searches.Wolfe,
    searches.StrongWolfe,
)
PARTS = {kind.name: kind for kind in _CLASSES}


def part_names() -> list[str]:
    """Return the names of the parts that can be validated."""
    return list(PARTS)


def configured_part(name: str, options: Mapping[str, object]) -> Part:
    """Return the part of that name with a caller's options, which may be given as text."""
    if not isinstance(name, str) or name not in PARTS:
        raise unknown("part", str(name), PARTS)
    return PARTS[name](**checked_options(PARTS[name], options, name))
