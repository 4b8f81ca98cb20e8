"""Rates of convergence."""

from qncheck.rates.classifier import Classification, Rate, classify

__all__ = ["Classification", "Rate", "classify"]
