"""The multiplier-free reduced Hessian method (Biegler 1995, Algorithm I)."""

from qnref.methods.biegler.method import Biegler
from qnref.methods.biegler.records import BieglerRecord, BieglerState, BieglerStep

__all__ = ["Biegler", "BieglerRecord", "BieglerState", "BieglerStep"]
