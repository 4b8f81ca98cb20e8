"""What Algorithm I knows, proposes and records. The paper's Y p_Y is `dY`, and its Z'g is `r`."""

from dataclasses import dataclass

from qnref.arithmetic import Matrix, Real, Vector
from qnref.methods.biegler.partitions import AnyBasis
from qnref.methods.machine import Move, Record, State, Step
from qnref.parts.bases import Basis
from qnref.parts.sparse_bases import Partition


@dataclass(frozen=True, kw_only=True)
class BieglerStep(Step):
    dY: Vector
    pZ: Vector
    w: Vector
    zeta: Real
    finite_difference: bool
    penalty: Real
    slope: Real


@dataclass(frozen=True)
class Relaxed(Move):
    """A full step that fails (2.47), with the step and the move that follow it."""

    next_step: BieglerStep
    next_move: Move


@dataclass(frozen=True, kw_only=True)
class BieglerState(State):
    """The residual is sigma = |r| + |c|. The multipliers (1.24) are reported, and never used."""

    k: int
    basis: AnyBasis
    r: Vector
    B: Matrix
    S: Matrix
    penalty: Real
    relaxed: Relaxed | None = None


@dataclass(frozen=True, kw_only=True)
class BieglerRecord(Record):
    """Iteration k. With a sparse Jacobian, `basis` keeps Z and the free variables alone."""

    basis: Basis | Partition
    B: Matrix
    S: Matrix
    dY: Vector
    pZ: Vector
    w: Vector
    zeta: Real
    finite_difference: bool
    penalty: Real
    slope: Real
    relaxed: bool
    w_bar: Vector
    s: Vector
    y: Vector
    restarted: bool
    basis_changed: bool
