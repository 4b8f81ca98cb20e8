"""The methods by name."""

from collections.abc import Mapping
from importlib import import_module

from qnref.errors import InputError, quoted, unknown
from qnref.methods.machine import AnyMethod
from qnref.methods.options import checked_options

DEFAULT_METHOD = "auto"

_CLASSES = {
    "auto": "auto:Auto",
    "han-powell": "han_powell:HanPowell",
    "xie-byrd": "xie_byrd:XieByrd",
    "polak-tits": "polak_tits:PolakTits",
    "polak-tits-local": "polak_tits:PolakTitsLocal",
    "biegler": "biegler:Biegler",
    "gilbert": "gilbert:Gilbert",
    "fontecilla-dqmm": "fontecilla.dqmm:Dqmm",
    "fontecilla-alg1": "fontecilla.two_step:Alg1",
    "fontecilla-alg2": "fontecilla.two_step:Alg2",
    "fontecilla-alg3": "fontecilla.two_step:Alg3",
    "fontecilla-alg4": "fontecilla.two_step:Alg4",
    "fontecilla-alg5": "fontecilla.two_step:Alg5",
    "fontecilla-alg6": "fontecilla.two_step:Alg6",
    "fontecilla-mdqn": "fontecilla.mdqn:Mdqn",
    "fontecilla-idqn": "fontecilla.idqn:Idqn",
}


def method_names() -> list[str]:
    """Return the names that `minimize` takes as `method`."""
    return list(_CLASSES)


def method_class(name: str) -> type[AnyMethod]:
    if not isinstance(name, str):
        raise InputError(f"method must be a name such as {DEFAULT_METHOD!r}, not {quoted(name)}")
    if name not in _CLASSES:
        raise unknown("method", name, _CLASSES)
    module, _, attribute = _CLASSES[name].partition(":")
    found: type[AnyMethod] = getattr(import_module(f"{__package__}.{module}"), attribute)
    return found


def configured(name: str, options: Mapping[str, object]) -> AnyMethod:
    """Return the method of that name with a caller's options, which may be given as text."""
    kind = method_class(name)
    return kind(**checked_options(kind, options, name))
