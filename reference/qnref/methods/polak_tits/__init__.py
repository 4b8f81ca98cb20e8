"""Quasi-Newton methods on the Kuhn-Tucker equations (Polak and Tits 1981)."""

from qnref.methods.polak_tits.local import PolakTitsLocal
from qnref.methods.polak_tits.stabilised import PolakTits

__all__ = ["PolakTits", "PolakTitsLocal"]
