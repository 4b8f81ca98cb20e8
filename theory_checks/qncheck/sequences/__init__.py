"""Sequences of vectors, read exactly from the files that solvers write. Not public."""

from qncheck.sequences.reading import read_trace
from qncheck.sequences.traces import Row, Trace, Written

__all__ = ["Row", "Trace", "Written", "read_trace"]
