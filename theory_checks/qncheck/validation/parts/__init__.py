"""Validate one part of a solver, such as an update or a line search, by calling it."""
