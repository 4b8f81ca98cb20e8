"""What can be said about a point from the problem alone, whichever solver found it."""

from qnref.optimality.assessment import assess, check_optimality, report_tolerance
from qnref.optimality.report import Optimality, OptimalityVerdict

__all__ = ["Optimality", "OptimalityVerdict", "assess", "check_optimality", "report_tolerance"]
