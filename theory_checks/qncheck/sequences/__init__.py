"""Sequences of vectors, read exactly from the files that solvers write. Not public."""

from qncheck.sequences.reading import Source, read_trace, trace_of
from qncheck.sequences.traces import Row, Trace, Written

__all__ = ["Row", "Source", "Trace", "Written", "read_trace", "trace_of"]
