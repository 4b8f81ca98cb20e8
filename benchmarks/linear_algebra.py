"""A solve and a BFGS update at n = 10 and 50 digits, against the same with `mpmath.matrix`.

Usage: python benchmarks/linear_algebra.py

Run it again with MPMATH_NOGMPY=1 to time mpmath as it is where gmpy2 is not installed.
"""

import time
import timeit
from random import Random

import mpmath

from qnref.arithmetic import array, export, solve, working
from qnref.arithmetic.systems import HAS_GMPY2
from qnref.parts.secant import bfgs

N, DIGITS, ROUNDS = 10, 50, 15


def inputs():
    random = Random(0)
    M = mpmath.matrix([[mpmath.sqrt(random.random()) for _ in range(N)] for _ in range(N)])
    g = mpmath.matrix([mpmath.sqrt(random.random()) for _ in range(N)])
    return M * M.T + mpmath.eye(N), g, g * -mpmath.pi


def with_matrix(B, g, y):
    s = mpmath.lu_solve(B, -g)
    Bs = B * s
    return B - Bs * Bs.T / (s.T * Bs)[0] + y * y.T / (s.T * y)[0]


def with_qnref(B, g, y):
    return bfgs(B, solve(B, -g), y)


def seconds(function, arguments):
    return timeit.timeit(lambda: function(*arguments), timer=time.process_time, number=5) / 5


if __name__ == "__main__":
    print(f"mpmath's integers: {mpmath.libmp.BACKEND}")
    for engine in ["mpmath", "gmpy2"] if HAS_GMPY2 else ["mpmath"]:
        with working(DIGITS, engine):
            B, g, y = theirs = inputs()
            ours = array(B.tolist()), array(list(g)), array(list(y))
            difference = mpmath.matrix(export(with_qnref(*ours)).tolist()) - with_matrix(*theirs)
            assert mpmath.norm(difference) < mpmath.mpf(10) ** (5 - DIGITS)
            pairs = [
                (seconds(with_matrix, theirs), seconds(with_qnref, ours)) for _ in range(ROUNDS)
            ]
        peer, own = map(min, zip(*pairs, strict=True))
        print(f"{engine}: {own * 1e3:.2f} ms, {peer / own:.1f} times faster than mpmath.matrix")
