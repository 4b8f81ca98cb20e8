"""Replay another solver's run against a reference method. `qncheck.validation` has the names."""
