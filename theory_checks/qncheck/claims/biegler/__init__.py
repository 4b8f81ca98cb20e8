"""Biegler (1995): the multiplier-free reduced Hessian method."""
